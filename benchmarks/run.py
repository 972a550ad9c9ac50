"""Measure speed and memory, and print a Markdown table. Exits with 1 if a target is missed.

Run it on an otherwise idle machine with two cores or more.
"""

import argparse
import importlib
import sys

PARTS = ("stepping", "clearing", "starting", "planning", "learning", "reading", "soak")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    missed = False
    print("| What | Measured | Target |\n|---|--:|---|")
    for part in parts:
        for what, measured, target, met in importlib.import_module(part).measure():
            shown = f"{measured:,.0f}" if abs(measured) >= 100 else f"{measured:.3g}"
            print(f"| {what} | {shown} | {target}{'' if met else ' (missed)'} |", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
