"""Every exported name with its arguments, and the module paths that lead to them."""

import inspect
import re
import subprocess
import sys
from dataclasses import is_dataclass
from importlib import import_module
from importlib.util import find_spec

import pytest

from .answers import RECORDING, released

ROOT = "heatpump_tariff"
PACKAGES = "agents", "benchmarks", "envs", "envs.boptest", "leaderboard", "tuners"
# What the docs import from modules, and the file readers.
MODULE_EXPORTS = {
    "cli": ["main"],
    "envs.boptest.building": ["BoptestBuilding"],
    "envs.contracts": ["CONTRACT_CODES", "Contract", "Window", "load_contract"],
    "envs.files.load": ["read_load"],
    "envs.files.logs": ["Log", "read_log"],
    "envs.files.prices": ["read_prices"],
    "envs.files.weather": ["read_weather_file"],
}
RUN_BY_DOCS = (
    "agents.experiment", "benchmarks.make_references", "envs.pmv", "envs.weather.generator",
    "leaderboard.reproduction",
)  # fmt: skip
# What the second release's docs and examples add to these two.
HOMES_EXPORTS = {
    "benchmarks.hindsight": ["Hindsight", "hindsight", "replay"],
    "envs.boptest.client.building": ["BoptestBuilding"],
}
HOMES_EXAMPLES_IMPORT = {
    "agents.learned": [
        "FEATURES", "HIDDEN", "MEMORY", "OUTPUTS", "WEIGHTS_SHAPE", "State", "decide", "write_weights",
    ],
    "envs.core.calendar": ["WINTER_MONTHS"],
    "envs.core.compiled": ["kernel"],
    "envs.env": ["modulation_of"],
}  # fmt: skip
HOMES_RUN_BY_DOCS = (
    "agents.identification.twin_model", "benchmarks.references.guess", "benchmarks.references.making",
    "envs.household.pmv_table", "leaderboard.rendering.front", "leaderboard.rendering.reproduction",
    "leaderboard.scoring.false_wins", "leaderboard.scoring.holding", "leaderboard.scoring.saving_sources",
    "leaderboard.scoring.saving_split", "leaderboard.starts_check", "leaderboard.suite_checks",
)  # fmt: skip


def load(module):
    return import_module(f"{ROOT}.{module}")


def exports():
    names = {package: load(package).__all__ for package in PACKAGES} | MODULE_EXPORTS | HOMES_EXPORTS
    return {f"{module}:{name}": getattr(load(module), name) for module, own in names.items() for name in own}


def arguments_of(function):
    """Rows of name, kind, whether it is required, and the default if that is a plain value."""
    return [
        [one.name, one.kind.name, one.default is one.empty, one.default if is_plain(one.default) else None]
        for one in inspect.signature(function).parameters.values()
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]


def is_plain(value):
    return type(value) in (bool, int, float, str) and value == value  # NaN equals nothing


def is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def members_of(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith(ROOT)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


def bases_of(cls):
    return [base.__name__ for base in cls.__mro__[1:-1]]


def describe(value, exported):
    if inspect.isfunction(value):
        return {"arguments": arguments_of(value)}
    if not inspect.isclass(value):
        return {"entries": list(value)}
    members = {name: getattr(value, name, None) for name in members_of(value)}
    is_error = issubclass(value, BaseException)
    return {
        "arguments": arguments_of(value) if not is_error or inspect.isfunction(value.__init__) else None,
        "bases": [name for name in bases_of(value) if is_error or name in exported],
        "fields": list(getattr(value, "_fields", ())),
        "is_dataclass": is_dataclass(value),
        "members": {name: arguments_of(one) if is_method(one) else None for name, one in members.items()},
    }


def interface():
    found = exports()
    exported = {key.partition(":")[2] for key in found} | {"Env", "VectorEnv"}
    return {key: describe(value, exported) for key, value in found.items()}


def module_paths():
    """Each module that defined an export (pickles name it), or that the docs and examples import from."""
    found = {module: set(names) for module, names in (HOMES_EXPORTS | HOMES_EXAMPLES_IMPORT).items()}
    for value in filter(callable, exports().values()):
        found.setdefault(value.__module__.removeprefix(f"{ROOT}."), set()).add(value.__name__)
    return {module: sorted(found[module]) for module in sorted(found)}


def of_both_releases(name, record):
    """Each key with what either release had under it."""
    answers = released(name, None), released(f"homes/{name}", RECORDING and record())
    return {key: [one[key] for one in answers if key in one] for key in answers[0] | answers[1]}


INTERFACE = of_both_releases("interface", interface)
MODULE_PATHS = {
    module: sorted(set().union(*names))
    for module, names in of_both_releases("module-paths", module_paths).items()
}


def assert_still_callable(function, arguments):
    signature = inspect.signature(function)
    by_position = [name for name, kind, *_ in arguments if kind != "KEYWORD_ONLY"]
    only_by_position = [name for name, kind, *_ in arguments if kind == "POSITIONAL_ONLY"]
    by_name = {name: required for name, kind, required, _ in arguments if kind != "POSITIONAL_ONLY"}
    signature.bind(*only_by_position, **by_name)
    signature.bind(*only_by_position, **{name: None for name, required in by_name.items() if required})
    bound = signature.bind_partial(*by_position).arguments
    assert [name for name in by_position if name in by_name and bound.get(name) != name] == []
    defaults = {name: default for name, *_, default in arguments if default is not None}
    assert {name: signature.parameters[name].default for name in defaults} == defaults


@pytest.mark.parametrize("key", INTERFACE)
def test_an_exported_name_takes_its_released_arguments(key):
    module, name = key.split(":")
    assert module not in PACKAGES or name in load(module).__all__
    for then in INTERFACE[key]:
        assert_still_offers(getattr(load(module), name), then)


def assert_still_offers(value, then):
    assert [entry for entry in then.get("entries", ()) if entry not in value] == []
    if then.get("arguments") is not None:
        assert_still_callable(value, then["arguments"])
    if "members" in then:
        assert set(then["bases"]) <= set(bases_of(value))
        assert is_dataclass(value) or not then["is_dataclass"]
        assert not then["fields"] or list(value._fields[: len(then["fields"])]) == then["fields"]
        assert set(then["members"]) <= {*members_of(value), *dir(value)}
        for member, arguments in then["members"].items():
            if arguments is not None:
                assert_still_callable(getattr(value, member), arguments)


@pytest.mark.parametrize(
    "changed",
    [
        lambda task, tuner="config": None,
        lambda tuner, task, *, seed=0: None,
        lambda task, tuner="random", *, seed=0: None,
        lambda task, budget=5, tuner="config", *, seed=0: None,
        lambda task, tuner="config", *, seed=0, years: None,
    ],
)
def test_a_broken_signature_is_noticed(changed):
    with pytest.raises((AssertionError, TypeError)):
        assert_still_callable(changed, arguments_of(lambda task, tuner="config", *, seed=0: None))


@pytest.mark.parametrize("module", MODULE_PATHS)
def test_a_module_path_leads_to_the_exported_objects_themselves(module):
    exported = {key.partition(":")[2]: value for key, value in exports().items()}
    for name in MODULE_PATHS[module]:
        found = getattr(load(module), name)
        assert name == "main" or found is exported.get(name, found)


@pytest.mark.parametrize("module", [*RUN_BY_DOCS, *HOMES_RUN_BY_DOCS])
def test_a_module_that_the_docs_run_is_still_a_program(module):
    """Most of them run for minutes, so this follows the path to the code that `python -m` would run."""
    spec = find_spec(f"{ROOT}.{module}")
    source = spec.loader.get_source(spec.name)
    while successor := re.match(r"import runpy; runpy.run_module\('([\w.]+)'", source):
        source = find_spec(successor[1]).loader.get_source(successor[1])
    assert 'if __name__ == "__main__":' in source


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "form",
    [
        "import {parent}.{child}; {parent}.{child}.{name}",
        pytest.param("from {parent} import {child}; {child}.{name}", marks=pytest.mark.slow),
    ],
)
def test_a_new_process_imports_each_module_path(form):
    places = [(f"{ROOT}.{module}".rpartition("."), names) for module, names in MODULE_PATHS.items()]
    lines = [
        form.format(parent=parent, child=child, name=name)
        for (parent, _, child), names in places
        for name in names
    ]
    assert python("-c", "\n".join([*lines, "print('found')"])) == "found\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "argument", "start"),
    [
        ("agents.experiment", "model.json", "{"),
        ("envs.pmv", "pmv.csv", "temperature_c,pmv"),
        ("envs.weather.generator", "brussels.csv", "outdoor_c"),
    ],
)
def test_a_module_that_the_docs_run_writes_its_file(module, argument, start, tmp_path):
    python("-m", f"{ROOT}.{module}", argument)
    assert (tmp_path / argument).read_text(encoding="utf-8").startswith(start)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "words"),
    [
        ("benchmarks.make_references", ["standard", "paper", "folder", "--workers"]),
        ("benchmarks.references.making", ["homes", "homes-dev", "--evaluations"]),
        ("benchmarks.references.guess", ["homes", "standard"]),
        ("leaderboard.reproduction", ["docs", "--results"]),
        ("leaderboard.rendering.front", ["root"]),
        ("leaderboard.scoring.holding", ["--agent"]),
    ],
)
def test_a_module_that_runs_for_minutes_offers_its_arguments(module, words):
    usage = python("-m", f"{ROOT}.{module}", "--help")
    assert [word for word in words if word not in usage] == []
