import json
from pathlib import Path

import pytest
from heatpump_tariff.benchmarks import load_results, run_benchmark
from heatpump_tariff.envs import InputError

from .small import RUNS, SMALL

VERSION_1 = Path(__file__).parent / "samples" / "results_v1.jsonl"


def test_a_version_1_file_opens_whole():
    header, *runs = map(json.loads, VERSION_1.read_text().splitlines())
    results = load_results(VERSION_1)
    assert results.suite == header["suite"] and results.entries["versions"][0] == header["versions"]
    assert results.runs["parameters"].tolist() == [run["parameters"] for run in runs]
    assert results.runs["peak_kw"].tolist() == [run["outcome"]["peak_kw"] for run in runs]
    assert [
        [*row.parameters.values(), row.bill_eur, *row.constraints] for row in results.trials.itertuples()
    ] == [trial for run in runs for trial in run["trials"]]


def test_a_file_holds_its_origin_and_each_runs_answer_is_its_best_feasible_trial(tmp_path):
    results = run_benchmark(SMALL, ["random"], tmp_path, about="Mine.", workers=0)
    loaded, entry = load_results(tmp_path), results.entries.iloc[0]
    assert loaded.trials.equals(results.trials) and loaded.suite == SMALL.record()
    assert (entry["about"], entry["runs"], entry["complete"]) == ("Mine.", RUNS, True)
    assert {"heatpump-tariff", "python", "numpy", "numba"} <= set(entry["versions"])
    assert len(loaded.suite["weather_sha256"]) == 64
    by_run = ["contract", "seed"]
    best_eur = loaded.trials.query("feasible").groupby(by_run)["bill_eur"].min()
    assert loaded.runs.query("feasible").set_index(by_run)["bill_eur"].equals(best_eur)
    assert (loaded.trials.groupby(by_run)["bill_eur"].min() < best_eur).any()


def swap(line, **changes):
    return json.dumps(json.loads(line) | changes)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda head, run: [swap(head, format_version=2), run], "line 1: its format_version is 2"),
        (lambda head, run: [run], "line 1: this is not a result file"),
        (lambda head, run: [], "not a result file"),
        (lambda head, run: [swap(head, name=3), run], "name is missing or of the wrong type"),
        (lambda head, run: [head, run[:50], run], "line 2: this is not valid JSON"),
        (lambda head, run: [head, run, run], "line 3: the run is there twice"),
        (lambda head, run: [head, swap(run, seed=99)], "none of the entry's"),
        (lambda head, run: [head, swap(run, seconds=float("nan"))], "NaN is not a finite number"),
        (lambda head, run: [head, swap(run, trials=[[0, 1, 20, 16]] * 99)], "more trials than the budget"),
        (lambda head, run: [head, swap(run, trials=[[0, 1, 10, 16]])], "outside the box"),
        (lambda head, run: [head, swap(run, trials=[[0, 1, 20, 16, "1", 0, 0]])], "a trial must list"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, damage, message):
    lines = damage(*VERSION_1.read_text().splitlines()[:2])
    (tmp_path / "bad.jsonl").write_text("".join(f"{line}\n" for line in lines))
    with pytest.raises(InputError, match=message):
        load_results(tmp_path)


@pytest.mark.parametrize(("mark", "line_end"), [("\ufeff", "\n"), ("", "\r\n"), ("", "\n\n")])
def test_what_an_editor_or_git_does_to_a_file_changes_nothing(tmp_path, mark, line_end):
    (tmp_path / "saved.jsonl").write_bytes((mark + VERSION_1.read_text().replace("\n", line_end)).encode())
    assert load_results(tmp_path).trials.equals(load_results(VERSION_1).trials)


def test_other_versions_and_namesakes_are_not_loaded_together(tmp_path):
    head, *runs = VERSION_1.read_text().splitlines()
    (tmp_path / "copy.jsonl").write_text(VERSION_1.read_text())
    with pytest.raises(InputError, match="both named"):
        load_results(VERSION_1, tmp_path)
    later = swap(head, name="later", suite=json.loads(head)["suite"] | {"version": 2})
    (tmp_path / "copy.jsonl").write_text("\n".join([later, *runs, ""]))
    with pytest.raises(InputError, match="version 2, not of small version 1"):
        load_results(VERSION_1, tmp_path)


def test_a_missing_or_empty_folder_is_named(tmp_path):
    for folder, message in (tmp_path / "gone", "no folder"), (tmp_path, "no result files"):
        with pytest.raises(InputError, match=message):
            load_results(folder)


@pytest.mark.parametrize("agent", ["simplified-mpc", "mine.py:Mine"])
@pytest.mark.parametrize(("indent", "encoding"), [(None, "utf-8"), (2, "utf-8-sig"), (None, "utf-16")])
def test_sorted_keys_indents_and_other_encodings_keep_each_value_with_its_name(
    tmp_path, agent, indent, encoding
):
    records = list(map(json.loads, VERSION_1.read_text().splitlines()))
    records[0]["controller"]["agent"] = agent
    text = "\n".join(json.dumps(record, sort_keys=True, indent=indent) for record in records)
    (tmp_path / "saved.jsonl").write_text(text, encoding=encoding)
    assert load_results(tmp_path).trials.equals(load_results(VERSION_1).trials)


def test_sorted_keys_are_refused_where_the_trials_cannot_show_the_order(tmp_path):
    header, run = map(json.loads, VERSION_1.read_text().splitlines()[:2])
    header["controller"]["agent"] = "mine.py:Mine"
    run |= {"outcome": None, "parameters": {}, "trials": [[0.1, 0.9, 19.0, 18.5]]}

    def load(**more):
        lines = (json.dumps(record, sort_keys=True) + "\n" for record in (header | more, run))
        (tmp_path / "saved.jsonl").write_text("".join(lines))
        return load_results(tmp_path)

    with pytest.raises(InputError, match="keys were reordered"):
        load()
    assert load(box_order=list(header["box"])).trials["parameters"][0]["t_occupied"] == 19
