"""From a scenario's TOML or mapping to validated settings, with messages that name the place."""

import difflib
import os
import re
import tomllib
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from ..errors import InputError
from ..limits import MAX_HOMES, MAX_SCENARIO_DEPTH, MAX_SCENARIO_FILE_BYTES, MAX_SCENARIO_ITEMS
from ..text import decode, read_bytes
from ..text import listing as listing

Model = TypeVar("Model", bound=BaseModel)

_MOST_PROBLEMS = 10
_TOO_DEEP = f"keys or lists are nested deeper than the limit of {MAX_SCENARIO_DEPTH}"
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_TYPE_WORDS = {"model_type": "should be a table", "list_type": "should be a list of tables"}


def read_document(path: Path) -> dict[str, Any]:
    """The tables of a TOML file."""
    try:
        content = read_bytes(path, MAX_SCENARIO_FILE_BYTES)
        text = decode(content)
        _refuse_excess(text)
        _refuse_other_code_pages(content)
        # Text that was copied from a web page may have no-break spaces around its = signs.
        if "\xa0" in text:
            text = re.sub(r"(?m)^[^\"'#\n]+", lambda bare: bare[0].replace("\xa0", " "), text)
        return _lower_keys(tomllib.loads(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(text, error)}") from None


def _refuse_excess(text: str) -> None:
    """Hold the text to the limits before parsing it, whose time is quadratic in a key's parts."""
    if (marks := sum(map(text.count, "\"'#\n"))) > 2 * MAX_SCENARIO_ITEMS:
        raise InputError(
            f"{marks:,} lines, comments and quotation marks are more than the limit of "
            f"{2 * MAX_SCENARIO_ITEMS:,}"
        )
    bare = _STRING_OR_COMMENT.sub("", text)
    if (homes := bare.count("[[homes]]")) > MAX_HOMES:
        raise InputError(f"{homes:,} homes are more than the limit of {MAX_HOMES:,}")
    if (tables := bare.count("{")) > 10 * MAX_HOMES:
        raise InputError(f"{tables:,} inline tables are more than the limit of {10 * MAX_HOMES:,}")
    if (items := sum(map(bare.count, "=,["))) > MAX_SCENARIO_ITEMS:
        raise InputError(
            f"{items:,} keys and items are more than the limit of {MAX_SCENARIO_ITEMS:,}"
        )
    codes = np.frombuffer(bare.encode(), np.uint8)
    brackets = codes[np.isin(codes, list(b"[]{}"), kind="table")]
    depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1).astype(np.int32)).max(
        initial=0
    )
    if depth > MAX_SCENARIO_DEPTH or re.search(
        rf"(?:\.[\w \t\xa0-]*+){{{MAX_SCENARIO_DEPTH}}}", bare
    ):
        raise InputError(_TOO_DEEP)


def _refuse_other_code_pages(content: bytes) -> None:
    """A word of nothing but accents and signs was not written in Windows-1252."""
    if b"\x00" in content or content.isascii():
        return
    for number, line in enumerate(content.splitlines(), 1):
        # Each byte that is not UTF-8 becomes one of these surrogates.
        if re.search(
            "[\udc80-\udcff]{4}", line.partition(b"#")[0].decode(errors="surrogateescape")
        ):
            raise InputError(f"line {number} is in an unknown code page; save the file as UTF-8")


def _lower_keys(value: Any, depth: int = 0) -> Any:
    """Keys mean the same in any letter case."""
    if depth > MAX_SCENARIO_DEPTH:
        raise InputError(_TOO_DEEP)
    if isinstance(value, list):
        return [_lower_keys(item, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        if key.strip().lower() in table:
            raise InputError(f"{key!r} is set twice, in different letter cases")
        table[key.strip().lower()] = _lower_keys(item, depth + 1)
    return table


def _toml_hint(text: str, error: Exception) -> str:
    if "\\" in text and any(word in str(error).lower() for word in ("escape", "hex", "\\")):
        return ". Write a Windows path with / or in 'single quotes'"
    if any(quote in text for quote in "“”‘’"):
        return ". Use straight quotes, not curly ones"
    if "\xa0" in text:
        return ". The file has no-break spaces; use ordinary ones"
    return ""


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of the types that TOML gives, from any mappings, tuples, paths or NumPy types."""
    if depth > MAX_SCENARIO_DEPTH:
        raise InputError(_TOO_DEEP)
    if isinstance(value, BaseModel):
        return value.model_dump()
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def merge(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key. Anything else, the list of homes included, is replaced."""
    merged = dict(document)
    for key, value in overrides.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both_tables else value
    return merged


def _keys_at(model: type[BaseModel], place: Iterable[int | str]) -> list[str]:
    for part in place:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            options: tuple[Any, ...] = (annotation, *typing.get_args(annotation))
            model = next(o for o in options if hasattr(o, "model_fields"))
    return list(model.model_fields)


def _place(document: Any, parts: Iterable[int | str]) -> str:
    place = ""
    for part in parts:
        if isinstance(part, int):
            place += f"[{part}]"
            entry = document[part] if isinstance(document, list) else None
            if isinstance(entry, dict) and isinstance(entry.get("name"), str):
                place += f" ({entry['name'][:40]!r})"
            document = entry
        else:
            place += f".{part}" if place else part
            document = document.get(part) if isinstance(document, dict) else None
    return place


def _problem(model: type[BaseModel], document: Any, error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        keys = _keys_at(model, error["loc"][:-1])
        close = difflib.get_close_matches(str(error["loc"][-1]).lower(), keys, n=1)
        advice = f"did you mean {close[0]!r}?" if close else f"the keys here are {', '.join(keys)}"
        cause = f"unknown key; {advice}"
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        cause = "is missing"
    else:
        wanted = _TYPE_WORDS.get(error["type"], error["msg"].removeprefix("Input "))
        cause = f"{wanted}, not {repr(error['input'])[:60]}"
    place = _place(document, error["loc"])
    return f"{place}: {cause}" if place else cause


def validate(model: type[Model], document: Any, origin: str) -> Model:
    """Check a document against its settings, and report every problem with its place."""
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors()
    lines = [_problem(model, document, error) for error in errors[:_MOST_PROBLEMS]]
    if len(errors) > _MOST_PROBLEMS:
        lines.append(f"and {len(errors) - _MOST_PROBLEMS:,} more")
    separator = "\n  " if len(lines) > 1 else " "
    raise InputError(f"{origin}:{separator}{separator.join(lines)}")
