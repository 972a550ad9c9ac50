"""Test flexmarket with other people's libraries: `python tests/clients/run.py [FOLDER ...]`.

Each folder here with a `requirements.txt` gets a virtual environment under `build/clients/`.
"""

import os
import re
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TEST_TOOLS = ("hypothesis", "psutil", "pytest", "pytest-timeout")


def package_of(line):
    return re.match(r"[\w.-]*", line)[0].lower()


def installed_python(folder):
    """The Python of a folder's virtual environment, which is made again when a version changes."""
    home, requirements = ROOT / "build" / "clients" / folder.name, folder / "requirements.txt"
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    sources = (requirements, ROOT / "constraints.txt", ROOT / "pyproject.toml")
    texts = [path.read_text(encoding="utf-8") for path in sources]
    stamp = home / "installed.txt"
    if stamp.exists() and stamp.read_text(encoding="utf-8") == "".join(texts):
        return python
    print(f"Installing {requirements.relative_to(ROOT)} into {home}", flush=True)
    venv.create(home, with_pip=True, symlinks=os.name != "nt")
    # The folder's own versions win over the project's.
    own = set(map(package_of, texts[0].splitlines()))
    constraints = home / "constraints.txt"
    kept = [line for line in texts[1].splitlines() if package_of(line) not in own]
    constraints.write_text("\n".join(kept), encoding="utf-8")
    install = ["install", "--quiet", "-c", constraints, "-r", requirements, "-e", ROOT, *TEST_TOOLS]
    subprocess.run([python, "-m", "pip", *install], check=True)
    stamp.write_text("".join(texts), encoding="utf-8")
    return python


def main(names):
    folders = {path.parent.name: path.parent for path in sorted(HERE.glob("*/requirements.txt"))}
    if unknown := [name for name in names if name not in folders]:
        sys.exit(f"there is no folder {unknown[0]!r}; choose among {', '.join(folders)}")
    statuses = [
        subprocess.call([installed_python(folders[name]), "-m", "pytest", folders[name]], cwd=ROOT)
        for name in names or folders
    ]
    sys.exit(any(statuses))


if __name__ == "__main__":
    main(sys.argv[1:])
