"""The planner's programmes in the form that HiGHS takes, to check and to time the simplex method against."""

import copy

import highspy
import numpy as np
from heatpump_tariff.agents import WholeHomeMPC, install
from heatpump_tariff.envs import Battery, Car, HeatPumpTariffEnv
from scipy import sparse


def planned_programmes(hours, home=1007):
    """Each hour's, in a home with every device."""
    env, agent = HeatPumpTariffEnv(whole_home=True, home=home, car=Car(), battery=Battery()), WholeHomeMPC()
    observation, _ = env.reset(seed=0)
    install(agent, env)
    for step in range(4 * hours):
        observation, *_ = env.step(agent.act(observation))
        if step % 4 == 0:
            yield copy.deepcopy(agent._state.programme)


def cost(programme, columns):
    """Up to a constant."""
    total = 0.0
    values = np.append(columns, programme.matrix[:, : len(columns)] @ columns)
    for value, kinks, slopes, count in zip(values, *programme[1:4], strict=True):
        low, high = kinks[:count], kinks[1 : count + 1]
        lengths, is_open = np.clip(value, low, high) - np.clip(0, low, high), np.isfinite(slopes[:count])
        total += lengths[is_open] @ slopes[:count][is_open]
    return total


class Highs:
    """Each piece of a cost is a variable. All programmes get one shape, to start from the last basis."""

    def __init__(self, programmes):
        self._counts = np.max([programme.piece_counts for programme in programmes], axis=0)
        self._solver, self._basis = highspy.Highs(), None
        self._solver.setOptionValue("output_flag", False)
        self._solver.setOptionValue("threads", 1)

    def pose(self, programme):
        columns, pieces = len(programme.prices), []
        self._first = np.where(programme.piece_counts > 1, programme.kinks[:, 1], 0.0)
        for variable, (kinks, slopes, count) in enumerate(zip(*programme[1:4], strict=True)):
            for piece in range(variable < columns, self._counts[variable] - (variable < columns)):
                if piece >= count or not np.isfinite(slopes[piece]):
                    pieces.append((variable, 0.0, 0.0, 0.0))
                elif piece == 0:
                    pieces.append((variable, slopes[0], -np.inf, 0.0 if count > 1 else np.inf))
                else:
                    pieces.append((variable, slopes[piece], 0.0, kinks[piece + 1] - kinks[piece]))
        owners, costs, least, most = np.array(pieces).T
        self._owners, self._columns = owners.astype(int), columns
        balance = np.hstack([programme.matrix[:, :columns], -np.eye(len(programme.matrix))])
        matrix, lp = sparse.csc_array(balance[:, self._owners]), highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = costs, least, most
        lp.row_lower_ = lp.row_upper_ = -balance @ self._first
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        self._solver.passModel(lp)
        if self._basis:
            self._solver.setBasis(self._basis)

    def run(self):
        self._solver.run()

    def answer(self):
        assert self._solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        self._basis, lengths = self._solver.getBasis(), self._solver.getSolution().col_value
        return (self._first + np.bincount(self._owners, lengths, len(self._first)))[: self._columns]
