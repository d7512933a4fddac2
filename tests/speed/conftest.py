import pytest


@pytest.fixture
def size(benchmark):
    """`size(timed, checked)` is the second under `make bench-check`, which times nothing."""
    return lambda timed, checked: checked if benchmark.disabled else timed


@pytest.fixture
def in_turns(benchmark):
    """Calls functions that time themselves, in turns, so that both sides of a ratio meet the same machine.

    Each one's least time, which other work disturbs least, goes to the benchmark's extra info under its name.
    """

    def run(rounds, **timers):
        times_s = []
        benchmark.pedantic(lambda: times_s.append([timer() for timer in timers.values()]), rounds=rounds)
        benchmark.extra_info.update(zip(timers, map(min, zip(*times_s, strict=True)), strict=True))

    return run
