"""A physical model of BOPTEST's `bestest_hydronic_heat_pump`, from its documented values alone.

`construction` describes the house, `network` assembles and discretises its heat flows, `exterior` turns
weather into their inputs, `heat_pump` and `thermostat` are the plant, and `stepping` moves time on.
"""
