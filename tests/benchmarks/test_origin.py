from dataclasses import dataclass, field, fields, replace

import numpy as np
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import Task
from heatpump_tariff.benchmarks.origin import digest

OTHER_VALUES = {
    "env_arguments": {"load": np.ones(3)},
    "controller": Controller("thermostat"),
    "ranges": {"u_low": (0, 0.5)},
    "objective": "heating_eur",
    "guess": {"u_low": 0.1},
    "digits": 2,
    "years": (1001,),
    "margin_spreads": 1.0,
    "training_years": (1001,),
}


def test_every_field_of_a_task_changes_its_digest():
    tasks = [Task(), *(Task(**{one.name: OTHER_VALUES[one.name]}) for one in fields(Task))]
    assert len(set(map(digest, tasks))) == len(tasks)


def test_a_file_counts_by_its_content_and_not_by_its_place(tmp_path):
    def with_model(name, text):
        (tmp_path / name).write_text(text)
        return digest(Task(controller=Controller("home-mpc", {"model": str(tmp_path / name)})))

    assert with_model("a.json", "one") == with_model("b.json", "one") != with_model("a.json", "two")


def test_a_new_field_counts_once_it_is_used_and_a_label_never_does():
    def make(**more):
        return dataclass(type("Run", (), {"__annotations__": dict.fromkeys(["size", *more], int), **more}))(1)

    later = make(added=0, label=field(default="", compare=False))
    assert digest(make()) == digest(later) == digest(replace(later, label="x"))
    assert digest(later) != digest(replace(later, added=1))
