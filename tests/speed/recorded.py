"""The MPCs' problems in January, in stretches of consecutive steps so that warm starts are real."""

from copy import deepcopy
from functools import cache

import gymnasium
from heatpump_tariff.agents import Controller
from heatpump_tariff.agents.solvers.miqp_problem import Unsolved

HORIZONS = (36, 96, 360)
# The day and the step at which each stretch starts. At full length, they cover every hour of the day once.
STARTS = ((2, 24), (10, 48), (18, 72), (26, 96))
LONGEST = 25
METER = "compressor"  # as in the publication; its MIQPs also need SCIP more often


@cache
def _observations(kind, day, steps):
    """Under the hand-tuned agent at its usual horizon, so that every horizon meets the same house."""
    with gymnasium.make("HeatPumpTariff-v0", start_day=day, days=2, forecast_steps=max(HORIZONS)) as env:
        agent, observations = Controller(f"{kind}-mpc").build(METER), [env.reset(seed=0)[0]]
        while len(observations) < steps:
            observations.append(env.step(agent.act(observations[-1]))[0])
    return observations


class _Recorder(list):
    """Stands in for an agent's solver, and keeps the problems instead of solving them."""

    def solve(self, problem, plan=None):
        if plan is None:
            self.append(problem)
            raise Unsolved
        self.append(problem._make([problem.gain, *deepcopy(problem[1:])]))  # the QP MPC reuses its arrays
        return False


@cache
def stretches(kind, horizon):
    """A list of `LONGEST` consecutive problems for each of `STARTS`."""
    recorded = []
    for day, first in STARTS:
        agent = Controller(f"{kind}-mpc", {"horizon": horizon}).build(METER)
        agent._solver = problems = _Recorder()
        agent._state = None  # so that the QP MPC calls its solver from Python
        for observation in _observations(kind, day, first + LONGEST):
            agent.act(observation)
        recorded.append(problems[first:])
    return recorded
