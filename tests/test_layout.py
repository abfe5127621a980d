"""The direction of imports, and that the manual's lists are those of the code."""

import ast
import inspect
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import dolfinx_enstrophy
import dolfinx_enstrophy.cases
import symbolic

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "dolfinx_enstrophy"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in (PACKAGE, ROOT / "symbolic")
    for path in package.rglob("*.py")
}


def imported(path):
    """Every module that a file imports, wherever in it."""
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield resolve_name("." * node.level + (node.module or ""), package)


def parts_imported(path):
    return {name.split(".")[1] for name in imported(path) if name.startswith("dolfinx_enstrophy.")}


def test_each_part_imports_only_those_that_the_architecture_page_lists_before_it():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8").partition("\n## ")[0]
    cells = " ".join(re.findall(r"^\| (`.*?) \|", page, re.MULTILINE))
    order = re.findall(r"`(\w+)(?:/|\.py)`", cells)
    files = [
        path for path in PACKAGE.rglob("*.py") if path.parent != PACKAGE or "__" not in path.name
    ]
    part = {path: path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in files}
    assert sorted(order) == sorted(set(part.values()))
    upward = {
        (str(path.relative_to(PACKAGE)), other)
        for path in files
        for other in parts_imported(path)
        if order.index(other) > order.index(part[path])
    }
    assert not upward


def modules_imported(path):
    """The project's own modules that a file imports, or takes names from."""
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                name = f"{source}.{alias.name}"
                if name in MODULES or source in MODULES:
                    yield name if name in MODULES else source


def test_no_modules_import_each_other_in_a_cycle_even_for_annotations_or_inside_functions():
    graph = {name: set(modules_imported(path)) for name, path in MODULES.items()}
    assert "dolfinx_enstrophy.schemes.operators" in graph["dolfinx_enstrophy.schemes.solvers"]
    TopologicalSorter(graph).prepare()  # raises CycleError


def test_the_time_stepping_knows_no_fluid_mechanics():
    used = set().union(*map(parts_imported, (PACKAGE / "stepping").glob("*.py")))
    assert used == {"errors", "validation", "linalg", "stepping"}


def test_symbolic_needs_no_dolfinx():
    used = {
        name.split(".")[0] for path in (ROOT / "symbolic").rglob("*.py") for name in imported(path)
    }
    assert "sympy" in used
    assert not used & {"dolfinx", "dolfinx_enstrophy", "ufl", "basix", "mpi4py", "petsc4py"}


def test_one_module_uses_the_cpp_layer():
    pattern = re.compile(r"dolfinx\.cpp|_cpp_object")
    users = [path.name for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text("utf-8"))]
    assert users == ["_backend.py"]


@pytest.mark.parametrize("module", [dolfinx_enstrophy, dolfinx_enstrophy.cases, symbolic])
def test_every_public_name_is_documented(module):
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert f"automodule:: {module.__name__}\n" in page
    for name in module.__all__:
        thing = getattr(module, name)
        if not callable(thing):
            assert f"py:data:: {name}\n" in page
            continue
        members = {} if inspect.isfunction(thing) else vars(thing)
        methods = [it for key, it in members.items() if key[0] != "_" and hasattr(it, "__get__")]
        assert all(getattr(it, "__doc__", None) for it in (thing, *methods)), name


def test_the_map_of_the_paper_names_files_that_exist():
    rows = re.findall(
        r"^\| [\d.]+, `sec:.*", (ROOT / "docs" / "paper.md").read_text("utf-8"), re.MULTILINE
    )
    assert len(rows) > 10
    for row in rows:
        cells = row.split("|")[3].split(";")
        for folder, cell in zip((PACKAGE, ROOT / "tests"), cells, strict=True):
            assert all((folder / name).exists() for name in re.findall("`(.*?)`", cell)), row
