"""Folders of results that a release finished, or was stopped in."""

import json
import shutil
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from heatpump_tariff.benchmarks import load_results

from .answers import TIMINGS, assert_as_released, sample


def finished(name, job):
    """A copy of a folder in which the release ran the job."""
    return Path(shutil.copytree(sample(f"finished/{name}", lambda path: job(path, workers=0)), name))


def half_finished(name, job):
    """A copy of a folder in which Ctrl-C stopped the release before its last run."""

    def interrupt(done, total):
        if done == total - 1:
            raise KeyboardInterrupt

    def write(path):
        with suppress(KeyboardInterrupt):
            job(path, workers=0, on_progress=interrupt)

    return Path(shutil.copytree(sample(f"half-finished/{name}", write), name))


def as_if_begun_here(folder, **other_versions):
    """Put this machine's versions of Python and the libraries in the headers, and change nothing else.

    The release too refuses to resume under other libraries, and the samples cannot know which are installed
    here. The package's own recorded version stays, because upgrading it must not stop a resume.
    """
    for path in folder.rglob("*.jsonl"):
        first, *runs = path.read_text().splitlines(keepends=True)
        header = json.loads(first)
        for library in header["versions"].keys() - {"heatpump-tariff", "python"}:
            with suppress(metadata.PackageNotFoundError):
                header["versions"][library] = metadata.version(library)
        header["versions"] |= {"python": "{}.{}".format(*sys.version_info), **other_versions}
        path.write_text("".join([json.dumps(header) + "\n", *runs]))
    return folder


def stored_runs(folder):
    lines = [line for path in sorted(folder.rglob("*.jsonl")) for line in path.read_text().splitlines()[1:]]
    return [json.loads(line) for line in lines]


def tables(folder):
    results = load_results(*sorted(folder.rglob("*.jsonl")))
    return {
        "suite": results.suite,
        "entries": results.entries.drop(columns=["versions", "controller"]),
        "runs": results.runs.drop(columns=TIMINGS),
        "trials": results.trials.groupby("seed").tail(3),
        "bills_eur": results.trials[results.suite.get("objective", "bill_eur")].to_numpy(),
    }


def assert_opens_whole_and_is_not_run_again(name, job, answer):
    folder = finished(name, job)
    before = stored_runs(folder)
    assert_as_released(answer, tables(folder))
    job(folder, workers=0)
    assert stored_runs(folder) == before


def assert_resumes_to_what_the_release_finished(name, job, answer):
    folder = as_if_begun_here(half_finished(name, job))
    before = stored_runs(folder)
    job(folder, workers=0)
    after = stored_runs(folder)
    # Their timings show that the saved runs were kept, and not made again.
    assert len(after) == len(before) + 1 and all(run in after for run in before)
    assert_as_released(answer, tables(folder))
