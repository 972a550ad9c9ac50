"""Folders import only downward and never in a circle, and the public names are in the manual."""

import ast
import graphlib
import importlib
import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["api", "cli", "training", "evaluation", "baselines", "envs", "core"]
CORE_LAYERS = ["market", "homes", "scenario", "readers"]
SOURCES = [path for layer in LAYERS for path in sorted((ROOT / layer).rglob("*.py"))]


def _package(path):
    return ".".join(["flexmarket", *path.relative_to(ROOT).parts[:-1]]).replace(".api", "")


def _imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            module = importlib.util.resolve_name(relative, _package(path))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def _module(path):
    return f"{_package(path)}.{path.stem}".removesuffix(".__init__")


def _import_graph():
    """The project's modules that each one imports, be it inside a function or only for types."""
    modules = {_module(path) for path in SOURCES}
    return {
        _module(path): {n if n in modules else n.rpartition(".")[0] for n in _imports(path)}
        & modules - {_module(path)}
        for path in SOURCES
    }


def _layer(module):
    second = [*module.split("."), ""][1]
    return second if second in LAYERS else "api"


def test_folders_import_only_downward():
    upward = [
        f"{path.relative_to(ROOT)} imports {module}"
        for path in SOURCES
        for module in _imports(path)
        if module.split(".")[0] == "flexmarket"
        and LAYERS.index(_layer(module)) < LAYERS.index(path.relative_to(ROOT).parts[0])
    ]
    assert not upward


def test_the_folders_of_the_core_import_only_downward():
    """`simulation.py` joins the folders. The core's other loose files lie below them all."""
    rows = ["simulation", *CORE_LAYERS]

    def row(module):
        third = [*module.split("."), "", ""][2]
        return rows.index(third) if third in rows else len(rows)

    upward = [
        f"{module} imports {imported}"
        for module, imports in _import_graph().items()
        for imported in imports
        if _layer(module) == "core" and row(imported) < row(module)
    ]
    assert not upward


def test_there_is_no_import_circle():
    graph = _import_graph()
    order = list(graphlib.TopologicalSorter(graph).static_order())  # It raises, naming a circle.
    assert order.index("flexmarket.core.market.rules") < order.index("flexmarket.envs.single")


@pytest.mark.parametrize(
    ("libraries", "folders"),
    [
        ({"torch", "stable_baselines3"}, {"training"}),
        ({"gymnasium", "pettingzoo"}, set(LAYERS) - {"core"}),
    ],
)
def test_libraries_stay_in_their_folders(libraries, folders):
    users = {
        path.relative_to(ROOT).parts[0]
        for path in SOURCES
        if libraries & {module.split(".")[0] for module in _imports(path)}
    }
    assert users <= folders


def test_every_folder_is_a_package_and_so_in_the_wheel():
    assert not [path for path in SOURCES if not (path.parent / "__init__.py").exists()]


@pytest.mark.parametrize("layer", ["", ".envs", ".baselines", ".evaluation", ".training"])
def test_public_names_exist_and_are_in_the_manual(layer):
    module = importlib.import_module(f"flexmarket{layer}")
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert [n for n in module.__all__ if not hasattr(module, n) or n not in manual] == []
