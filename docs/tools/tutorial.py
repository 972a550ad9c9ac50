"""Runs docs/tutorial.md, and renews its printed output, its pictures and its notebook.

The page is the one source. After editing it, run `python docs/tools/tutorial.py`.
"""

import contextlib
import io
import json
import re
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt

from flexmarket.core.files import write_text

DOCS = Path(__file__).resolve().parents[1]
PAGE, NOTEBOOK = DOCS / "tutorial.md", DOCS / "tutorial.ipynb"
# A block of Python, then what it prints and the picture that it draws, if the page shows them.
STEP = re.compile(
    r"^```python\n(?P<code>(?s:.*?))^```\n"
    r"(?:\n```text\n(?P<printed>(?s:.*?))^```\n)?"
    r"(?:\n!\[.*\]\((?P<picture>images/tutorial_\w+\.png)\)\n)?",
    re.MULTILINE,
)


def _cell(kind: str, text: str, number: int) -> dict[str, Any]:
    source = text.strip().splitlines(keepends=True)
    cell = {"cell_type": kind, "id": f"cell-{number}", "metadata": {}, "source": source}
    return cell | {"execution_count": None, "outputs": []} if kind == "code" else cell


def notebook(page: str) -> dict[str, Any]:
    """The page as a notebook, without the output and pictures that running it brings back."""
    parts, start = [], 0
    for step in STEP.finditer(page):
        parts += [("markdown", page[start : step.start()]), ("code", step["code"])]
        start = step.end()
    parts.append(("markdown", page[start:]))
    cells = [_cell(kind, text, number) for number, (kind, text) in enumerate(parts) if text.strip()]
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


def run_cell(code: str, names: dict[str, Any], picture: Path | None) -> str:
    """Run code among `names`, save the figure that it shows as `picture`, and give its output."""

    def show() -> None:
        if picture is None:
            raise ValueError(f"the page has no picture after this block:\n{code}")
        plt.savefig(picture, dpi=110)
        plt.close()

    with mock.patch.object(plt, "show", show), contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


def main() -> None:
    names: dict[str, Any] = {}

    def renewed(step: re.Match[str]) -> str:
        picture = DOCS / step["picture"] if step["picture"] else None
        printed = run_cell(step["code"], names, picture)
        if step["printed"] is None:
            return step[0]
        before, after = (at - step.start() for at in step.span("printed"))
        return step[0][:before] + printed + step[0][after:]

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page = STEP.sub(renewed, PAGE.read_text(encoding="utf-8"))
    write_text(PAGE, page)
    write_text(NOTEBOOK, json.dumps(notebook(page), indent=1, ensure_ascii=False) + "\n")


if __name__ == "__main__":
    main()
