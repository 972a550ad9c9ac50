import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_cleanrl_style_script_learns(shares_left):
    (operator,) = shares_left("with_cleanrl.py", 10)
    assert operator < 0.6


def test_the_manual_gives_the_versions_that_are_tested():
    manual = (ROOT / "docs" / "libraries.md").read_text(encoding="utf-8")
    files = Path(__file__).parent.glob("*/requirements.txt")
    pins = re.findall(r"^(\w+)\S*==(\S+)", "\n".join(file.read_text() for file in files), re.M)
    assert len(pins) > 6
    assert [
        pin for pin in pins if pin[1] not in manual and pin[0] not in ("array", "filelock")
    ] == []
