"""Settings as a message suggests them: in backticks, and ready to paste into a scenario."""

import json
import re

SUGGESTION = re.compile(r"`([a-z_]+(?:\.[^`]+?)? = [^`]+)`")
"""Finds the line of TOML in a suggestion."""


def as_toml(value: object) -> str:
    """Text, a number, a flag or a list of those, as TOML with no backtick in it."""
    text = json.dumps(value, ensure_ascii=False)
    return text.replace("`", "\\u0060").replace("\x7f", "\\u007f")


def suggest(key: str, *values: object) -> str:
    """A setting with each of the values to choose from."""
    return " or ".join(f"`{key} = {as_toml(value)}`" for value in values)


def suggest_rows(header: str, label: str) -> str:
    """The setting that keeps the rows with a label."""
    name = header if re.fullmatch(r"[A-Za-z0-9_-]+", header) else as_toml(header)
    return suggest(f"where.{name}", label)


ZONES = suggest("timezone", "Europe/Paris", "UTC", "UTC-08:00")
MARKS = suggest("time_marks", "end", "start")
