from types import SimpleNamespace

from heatpump_tariff.benchmarks.studies.fresh_draw import verdict

A, B, C = (SimpleNamespace(name=name, tied_with=tied) for name, tied in [("a", "b"), ("b", "a"), ("c", "")])


def test_each_change_of_places_is_named():
    assert verdict([A, B, C], [A, B, C]) == "The order holds."
    assert verdict([A, B, C], [B, C, A]) == (
        "The order does not hold: `b` passes `a` (tied on the board), `c` passes `a` (apart on the board)."
    )
