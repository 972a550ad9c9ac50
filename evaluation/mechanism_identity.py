"""What tells the mechanism that a policy learned under from another one of the same name."""

import ast
import dataclasses
import dis
import functools
import hashlib
import inspect
import re
import sys
import sysconfig
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from ..core.market import Mechanism
from ..core.section import Section

_LONGEST_VALUE = 80
_LIBRARY_FOLDERS = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]


class MechanismIdentity(Section):
    """A mechanism's name, class, code and parameters."""

    name: str
    class_name: str
    code_sha256: str | None
    """None for a built-in mechanism, whose meaning no release changes."""
    parameters: dict[str, str]

    def differences(self, other: "MechanismIdentity") -> list[str]:
        """How another mechanism differs from this, the run's, in words."""
        if (self.class_name, not self.code_sha256) != (other.class_name, not other.code_sha256):
            return [f"it is {self._class_words()} in the run, not {other._class_words()}"]
        mine, theirs = self.parameters, other.parameters
        words = [
            f"its {name} is {mine.get(name, 'unset')} in the run, not {theirs.get(name, 'unset')}"
            for name in mine | theirs
            if mine.get(name) != theirs.get(name)
        ]
        if self.code_sha256 != other.code_sha256:
            words.append(f"the code of {self.class_name} has changed")
        return words

    def doubt(self, mechanism: Mechanism) -> str | None:
        """What to say of a mechanism that has this one's name and is another. Otherwise None."""
        if mechanism.name != self.name or not (words := self.differences(identify(mechanism))):
            return None
        return (
            f"the run was trained under another mechanism named {self.name!r} than the one here: "
            + "; ".join(words)
        )

    def _class_words(self) -> str:
        return f"the {'class' if self.code_sha256 else 'built-in'} {self.class_name}"


def identify(mechanism: Mechanism) -> MechanismIdentity:
    """The identity of a mechanism, which is the same in every process.

    Its code is that of its classes, and of the user's functions and constants that they name.
    Comments, docstrings, layout and the module's name do not count. Runs store the result, so how
    it is made is part of their format.
    """
    kind = type(mechanism)
    reader = _Reader(kind)
    parameters = {name: reader.text(value) for name, value in _attributes(mechanism).items()}
    return MechanismIdentity(
        name=mechanism.name,
        class_name=kind.__name__,
        code_sha256=None if _is_built_in(kind) else _sha256(reader.text(kind)),
        parameters={
            name: text if len(text) <= _LONGEST_VALUE else f"a value of hash {_sha256(text)[:16]}"
            for name, text in parameters.items()
        },
    )


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _package(definition: Any) -> str:
    return (definition.__module__ or "").partition(".")[0]


def _is_built_in(definition: Any) -> bool:
    return _package(definition) == "flexmarket"


def _attributes(instance: Any) -> dict[str, Any]:
    """What an object holds, in slots too, less what it has cached."""
    state = object.__getstate__(instance) or {}
    tables = state if isinstance(state, tuple) else (state,)
    return {
        name: value
        for table in tables
        for name, value in sorted((table or {}).items())
        if not isinstance(getattr(type(instance), name, None), functools.cached_property)
    }


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _statements(function: FunctionType) -> str | None:
    """A function's source with no comment or docstring, unless it was typed at a prompt."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function.__code__)))
    except (OSError, SyntaxError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.unparse(tree)


class _Reader:
    """Turns values into text. Users' code is read, and a library's is only named."""

    def __init__(self, mechanism_class: type) -> None:
        self._own_package = _package(mechanism_class)
        self._being_read: set[int] = set()

    def _is_users(self, definition: Any) -> bool:
        package = _package(definition)
        if package == "flexmarket" or package in sys.stdlib_module_names:
            return False
        file = getattr(sys.modules.get(package), "__file__", None)
        installed = file and any(Path(file).is_relative_to(each) for each in _LIBRARY_FOLDERS)
        return package == self._own_package or not installed

    def text(self, value: Any) -> str:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, int | float | str | bytes):
            return repr(value)
        if id(value) in self._being_read:
            return "itself"
        self._being_read.add(id(value))
        try:
            return self._compound(value)
        finally:
            self._being_read.remove(id(value))

    def _compound(self, value: Any) -> str:
        if isinstance(value, ModuleType):
            return f"module {value.__name__}"
        if isinstance(value, Mapping):
            pairs = (f"{self.text(key)}: {self.text(item)}" for key, item in value.items())
            return "{" + ", ".join(sorted(pairs)) + "}"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(self.text, value)) + "]"
        if isinstance(value, set | frozenset):
            return "{" + ", ".join(sorted(map(self.text, value))) + "}"
        if isinstance(value, type):
            return self._class(value) if self._is_users(value) else value.__qualname__
        if isinstance(value, FunctionType) and self._is_users(value):
            return self._function(value)
        if isinstance(value, functools.partial):
            return self.text((value.func, value.args, value.keywords))
        # Methods, properties, numba's kernels and decorated functions.
        for name in ("__func__", "fget", "func", "py_func", "__wrapped__"):
            if isinstance(inner := getattr(value, name, None), FunctionType):
                return self.text((inner, getattr(value, "__self__", None)))
        if isinstance(value, FunctionType):
            return value.__qualname__
        # Arrays and tables, whose repr leaves most of them out.
        for name in ("tolist", "to_dict"):
            if hasattr(value, name):
                return self.text(getattr(value, name)())
        holds_fields = dataclasses.is_dataclass(value) or isinstance(value, SimpleNamespace)
        if holds_fields or isinstance(value, Mechanism) or self._is_users(type(value)):
            return self.text((type(value), _attributes(value)))
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))

    def _class(self, kind: type) -> str:
        members = {
            name: member
            for name, member in vars(kind).items()
            if not name.startswith(("__", "_abc_"))
            or (isinstance(member, FunctionType) and member.__code__.co_filename != "<string>")
        }
        return self.text((kind.__bases__, members))

    def _function(self, function: FunctionType) -> str:
        codes = list(_nested(function.__code__))
        body: Any = _statements(function) or [
            (code.co_code, code.co_names, [c for c in code.co_consts if c not in codes])
            for code in codes
        ]
        scope = function.__globals__
        steps = (step for code in codes for step in dis.get_instructions(code))
        names = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        named = {name: scope[name] for name in names & scope.keys()}
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        return self.text((body, function.__defaults__, function.__kwdefaults__, named, enclosed))
