import json
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import pytest
from heatpump_tariff.agents import Controller, load_controller, load_model, run_episode
from heatpump_tariff.envs import InputError

VERSION_1 = Path(__file__).parent / "samples" / "controller_v1.json"
MINE = """
from dataclasses import dataclass

@dataclass
class Steady:
    level: float
    box = {"level": (0, 1)}
    def reset(self): pass
    def act(self, observation): return self.level

def half(observation): return 0.5
"""


def bill_eur(controller):
    return run_episode(gym.make("HeatPumpTariff-v0", days=3), controller.build()).bill_eur


def test_a_saved_controller_holds_its_model_and_defaults_and_gives_the_same_bill(tmp_path):
    built_in = load_model()
    biased = replace(built_in, predictor=replace(built_in.predictor, constant_c=0.0))
    for model in (None, biased):
        controller = Controller("simplified-mpc", {"t_occupied": 19.123456789012}, model)
        controller.save(tmp_path / "mine.json")
        loaded = load_controller(tmp_path / "mine.json")
        assert loaded.model == (model or built_in) and loaded.parameters["u_low"] == 0.8
        assert bill_eur(loaded) == bill_eur(controller)
    assert bill_eur(loaded) != bill_eur(replace(loaded, model=None))


def test_a_version_1_file_opens_whole():
    controller, stored = load_controller(VERSION_1), json.loads(VERSION_1.read_text())
    assert controller.parameters == stored["parameters"] and controller.tuned_for == stored["tuned_for"]
    assert list(controller.model.predictor.temperature) == stored["model"]["predictor"]["temperature"]
    assert bill_eur(controller) == pytest.approx(stored["tuned_for"]["bill_eur"], rel=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade"),
        ({"kind": "model"}, "its kind is 'model'"),
        ({"agent": "qp-mcp"}, "Did you mean 'qp-mpc'"),
        ({"paramters": {}}, "Did you mean 'parameters'"),
        ({"parameters": [1]}, "map names to values"),
        ({"parameters": {"u_mx": 1}}, "Did you mean 'u_max'"),
        ({"model": {}}, "lacks 'predictor'"),
    ],
)
def test_a_damaged_file_is_refused_with_its_fault(tmp_path, change, message):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_controller(tmp_path / "bad.json").build()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cut.json", "not valid JSON"),
        ("policy.zip", "pickled"),
        ("mine.py", "mine.py:Name"),
        ("no.json", "no.json"),
    ],
)
def test_other_files_are_refused(tmp_path, name, message):
    if name != "no.json":
        (tmp_path / name).write_text('{"kind": "contr')
    with pytest.raises(InputError, match=message):
        load_controller(tmp_path / name)


def test_users_classes_and_functions_load_from_files_and_modules(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("my_agents.py").write_text(MINE)
    by_file, by_module = (
        Controller(f"{source}:Steady", {"level": 0.5}) for source in ("my_agents.py", "my_agents")
    )
    assert bill_eur(by_file) == bill_eur(by_module) == bill_eur(load_controller("my_agents.py:half"))
    assert by_file.box == {"level": (0, 1)}
    for reference, message in [
        ("my_agents.py:Stedy", "Did you mean 'Steady'"),
        ("my_agents.py:Steady", "needs a value for level"),
        ("other.py:Steady", "no file"),
        ("no_such_module:Steady", "ModuleNotFoundError"),
    ]:
        with pytest.raises(InputError, match=message):
            Controller(reference).build()


def test_a_file_runs_no_code_unless_it_is_trusted(tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{MINE}")
    content = {"agent": f"{tmp_path / 'mine.py'}:Steady", "parameters": {"level": 0.5}}
    (tmp_path / "mine.json").write_text(json.dumps({"kind": "controller", "format_version": 1, **content}))
    with pytest.raises(InputError, match="--trust"):
        load_controller(tmp_path / "mine.json")
    assert not (tmp_path / "ran").exists()
    assert bill_eur(load_controller(tmp_path / "mine.json", trust=True)) > 0 and (tmp_path / "ran").exists()


def test_a_file_meets_the_modules_beside_it_as_they_are_now(tmp_path):
    def level(folder, value):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "mine.py").write_text("from near import LEVEL\ndef act(seen): return LEVEL")
        (tmp_path / folder / "near.py").write_text("from far import LEVEL")
        (tmp_path / folder / "far.py").write_text(f"LEVEL = {value}")
        return Controller(f"{tmp_path / folder / 'mine.py'}:act").build().act(None)

    assert [level("a", 0.1), level("a", 0.25), level("b", 0.3), level("a", 0.125)] == [0.1, 0.25, 0.3, 0.125]
