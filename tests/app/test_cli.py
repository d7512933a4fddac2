"""The command as a process, whose output fails or which is interrupted."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux")]

INTERRUPT_AT_IMPORT = """
import os, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
module, sys.argv = sys.argv[1], ["heatpump-tariff", "simulate"]
sys.addaudithook(lambda event, about: event == "import" and about[0] == module and os.kill(os.getpid(), 2))
runpy.run_module("heatpump_tariff", run_name="__main__")
"""


def run(*arguments, stdout=None):
    return subprocess.run([sys.executable, *arguments], stdout=stdout, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("command", ["--help", "leaderboard --suite quick --json"])
def test_a_closed_pipe_is_silent_and_a_full_disk_gets_one_sentence(command):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as closed, Path("/dev/full").open("w") as full:
        ends = [run("-m", "heatpump_tariff", *command.split(), stdout=file) for file in (closed, full)]
    assert [end.stderr for end in ends] == [
        "",
        "heatpump-tariff: The output cannot be written: No space left on device.\n",
    ]
    assert all(end.returncode for end in ends)


@pytest.mark.parametrize("module", ["gymnasium", "cyclopts", "numba"])
def test_an_early_ctrl_c_leaves_no_traceback(module):
    end = run("-c", INTERRUPT_AT_IMPORT, module)
    assert end.returncode and end.stderr in ("", "heatpump-tariff: Interrupted.\n")
