"""Imports keep their direction, form no circle, and name only libraries that pyproject.toml declares.

The source is read and not run, so imports inside functions, in stubs and for type checkers count too.
"""

import ast
import sys
import tomllib
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from itertools import pairwise
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PACKAGE = "heatpump_tariff"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
MAY_IMPORT = {
    "envs": set(),
    "tuners": set(),
    "agents": {"envs"},
    "benchmarks": {"envs", "tuners", "agents"},
    "leaderboard": {"envs", "tuners", "agents", "benchmarks"},
}
# Each imports only from those before it. The face of envs/ comes last: its loose modules and their adapters.
ENVS_FOLDERS = ["core", "files", "weather", "household", "billing", "devices", "buildings", "boptest"]
ENVS_FACE = ["simulation", "homes", "adapters"]
STUDIES = "benchmarks.studies."  # scripts that may use all of the package, and that nothing imports
DISTRIBUTIONS = {"markdown_it": "markdown-it-py", "sklearn": "scikit-learn", "skopt": "scikit-optimize"}
# Libraries that come with a declared one, in the version that it chooses.
BROUGHT_BY = {"tensordict": "torchrl"}


@cache
def source_files():
    """Pairs of a module's full name and a file. A package's own module ends in `__init__`."""
    return [
        (".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts]), path)
        for package, folder in PROJECT["tool"]["setuptools"]["package-dir"].items()
        for path in sorted((ROOT / folder).rglob("*.py*"))
        if path.suffix in (".py", ".pyi")
    ]


def imported_names(code, package=None):
    """`a.b.c` for both `import a.b.c` and `from a.b import c`. Relative imports need `package`."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{origin}.{alias.name}" for alias in node.names)


@cache
def own_imports():
    """Pairs of the importing and the imported module, each as its path below the package."""
    modules, pairs = {name for name, _ in source_files()}, set()
    for importer, path in source_files():
        for name in imported_names(path.read_bytes(), importer.rpartition(".")[0]):
            if name.split(".")[0] == PACKAGE:
                parent = name.rpartition(".")[0]
                found = [
                    one for one in (name, f"{name}.__init__", parent, f"{parent}.__init__") if one in modules
                ]
                assert found, f"{importer} imports {name}, which is an old path or none at all"
                pairs.add((importer.partition(".")[2], found[0].partition(".")[2]))
    return sorted(pairs)


def is_allowed(importer, imported):
    ours, theirs = importer.split("."), imported.split(".")
    if STUDIES in importer or STUDIES in imported:
        return STUDIES in importer
    if ours[0] not in MAY_IMPORT or imported == "__init__":  # app/ sees all, and all may see its version
        return True
    if ours[0] == theirs[0] == "envs":
        layers = {folder: rank for rank, folder in enumerate(ENVS_FOLDERS)}
        return layers.get(theirs[1], len(layers)) <= layers.get(ours[1], len(layers))
    return theirs[0] in {ours[0], *MAY_IMPORT[ours[0]]}


def circle(pairs):
    """The imports that close a circle between the modules and folders of any one folder, if some do."""
    graph, examples = defaultdict(set), {}
    for pair in pairs:
        ours, theirs = (name.split(".") for name in pair)
        if ours != theirs:
            depth = next(at for at, (a, b) in enumerate(zip(ours, theirs, strict=False), start=1) if a != b)
            edge = tuple(ours[:depth]), tuple(theirs[:depth])
            graph[edge[0]].add(edge[1])
            examples[edge] = pair
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return [examples[after, before] for before, after in pairwise(error.args[1])]
    return []


def test_imports_keep_their_direction():
    assert [pair for pair in own_imports() if not is_allowed(*pair)] == []


def test_each_folder_of_envs_has_its_place_in_the_order():
    folders = {name.split(".")[2] for name, _ in source_files() if name.count(".") > 2 and ".envs." in name}
    assert folders == {*ENVS_FOLDERS, *ENVS_FACE}


def test_no_modules_or_folders_form_a_circle():
    def loose(name):  # an env uses some adapters, and others wrap it
        return name.replace("envs.adapters.", "envs.adapter_")

    assert circle([tuple(map(loose, pair)) for pair in own_imports() if STUDIES not in pair[0]]) == []


@pytest.mark.parametrize(
    "pair",
    [
        ("envs.billing.ledger", "envs.buildings.twin.stepping"),
        ("envs.boptest.client.building", "envs.env"),
        ("tuners.base", "envs.core.errors"),
        ("leaderboard.scoring.board", "commands.flags"),
    ],
)
def test_a_wrong_direction_is_noticed(pair):
    assert not is_allowed(*pair) and is_allowed(*reversed(pair)) == (pair[0] != "tuners.base")


def test_a_circle_is_noticed_even_if_only_the_folders_form_it():
    pairs = [("agents.mpc.a", "agents.solvers.b"), ("agents.solvers.c", "agents.mpc.d")]
    assert sorted(circle(pairs)) == pairs and circle(pairs[:1]) == []


def undeclared(paths, extras):
    groups = [
        PROJECT["project"]["dependencies"],
        *map(PROJECT["project"]["optional-dependencies"].get, extras),
    ]
    declared = {Requirement(line).name for group in groups for line in group}
    declared |= {name for name, bringer in BROUGHT_BY.items() if bringer in declared}
    local = {PACKAGE, "tests", *(path.stem for path in paths if path.parent.name == "examples")}
    found = {name.split(".")[0] for path in paths for name in imported_names(path.read_bytes())}
    libraries = found - sys.stdlib_module_names - local
    return {DISTRIBUTIONS.get(name, name.replace("_", "-")) for name in libraries} - declared


def test_what_the_source_imports_is_declared_for_users():
    extras = PROJECT["project"]["optional-dependencies"].keys() - {"dev", "test", "test-slow"}
    assert undeclared([path for _, path in source_files()], extras) == set()


def test_what_tests_and_examples_import_is_declared():
    paths = [path for folder in ("tests", "examples") for path in (ROOT / folder).rglob("*.py")]
    assert undeclared(paths, PROJECT["project"]["optional-dependencies"]) == set()
