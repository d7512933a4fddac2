"""A dual simplex method for small linear programmes whose limits are all prices.

It minimises the sum of a convex, piecewise-linear cost of each column x and of each row y = matrix @ x
(Fourer, 1985, doi:10.1007/BF01582246). Kinks take the place of slack variables, which keeps the tableau
small. Only columns have hard bounds, so every programme has a solution.
"""

import math
from typing import NamedTuple

import numpy as np

from ...envs.core.arrays import Floats, Integers, aligned_zeros
from ...envs.core.jit.compiled import inner_kernel, kernel, shared_kernel
from ...envs.core.jit.lanes import load, plus_scaled, store

MOST_PIECES, LANES = 10, 8
TOLERANCE, LEAST_PIVOT, MOVES_PER_VARIABLE = 1e-7, 1e-8, 10


class Programme(NamedTuple):
    """The variables are the columns, and then the rows. `solve` writes `values` and what follows."""

    matrix: Floats
    kinks: Floats
    """Piece p of a variable's cost reaches from its kink p to the next. The outermost are infinite."""
    slopes: Floats
    piece_counts: Integers
    values: Floats
    tableau: Floats
    pieces: Integers
    """The piece that a basic variable is priced on, or the kink at which any other rests."""
    variables: Integers
    """Whose place each column of the tableau is, and then each row."""
    prices: Floats
    """For each column of the tableau: the slope of its own cost that would balance the basic variables'."""
    reaches: Floats


def new_programme(columns: int, rows: int) -> Programme:
    size, (matrix, tableau) = columns + rows, aligned_zeros((2, rows, -(-columns // LANES) * LANES))
    kinks, slopes = np.zeros((2, size, MOST_PIECES + 1))
    counts, pieces, variables = np.zeros((3, size), np.int64)
    return Programme(
        matrix, kinks, slopes, counts, np.zeros(size), tableau, pieces, variables, *np.zeros((2, columns))
    )


@shared_kernel
def begin_cost(programme: Programme, variable: int, slope: float) -> None:
    """A straight line. A column's must be -inf up to its lower bound, and inf from its upper one on."""
    programme.kinks[variable, 0], programme.kinks[variable, 1] = -math.inf, math.inf
    programme.slopes[variable, 0], programme.piece_counts[variable] = slope, 1


@shared_kernel
def bend_cost(programme: Programme, variable: int, at: float, slope: float) -> None:
    """Give the cost this slope from `at` on. Neither can fall below the last kink's, so it stays convex."""
    kinks, slopes, piece = (
        programme.kinks[variable],
        programme.slopes[variable],
        programme.piece_counts[variable],
    )
    if slope <= slopes[piece - 1]:
        return
    if at <= kinks[piece - 1]:
        slopes[piece - 1] = slope
        return
    kinks[piece], kinks[piece + 1], slopes[piece] = at, math.inf, slope
    programme.piece_counts[variable] = piece + 1


@shared_kernel
def clear(programme: Programme) -> None:
    """Hold every column at 0, and make every row empty and free."""
    for at in range(programme.matrix.size):
        programme.matrix.flat[at] = 0.0
    for column in range(len(programme.prices)):
        begin_cost(programme, column, -math.inf)
        bend_cost(programme, column, 0.0, math.inf)
    for row in range(len(programme.prices), len(programme.values)):
        begin_cost(programme, row, 0.0)


@inner_kernel
def _start(programme: Programme) -> None:
    """Price each row on its first piece that does not fall, and put each column where it is then best."""
    matrix, kinks, slopes, counts, values, tableau, pieces, variables, prices, _ = programme
    columns = len(prices)
    for row in range(len(matrix)):
        for at in range(0, matrix.shape[1], LANES):
            store(tableau[row], at, load(matrix[row], at, LANES))
    for column in range(columns):
        prices[column] = 0.0
    for variable in range(len(values) - 1, -1, -1):
        price, piece = prices[variable] if variable < columns else 0.0, 0
        while piece < counts[variable] - 1 and slopes[variable, piece] < price:
            piece += 1
        variables[variable], pieces[variable], values[variable] = variable, piece, kinks[variable, piece]
        if variable >= columns and slopes[variable, piece] != 0:
            for column in range(columns):
                prices[column] -= slopes[variable, piece] * matrix[variable - columns, column]
    for row in range(len(matrix)):
        values[columns + row] = 0.0
    for column in range(columns):
        _move(programme, column, values[column])


@inner_kernel
def _move(programme: Programme, column: int, distance: float) -> None:
    """Let the basic variables follow a move of this column of the tableau."""
    if distance != 0:
        basic = programme.variables[len(programme.prices) :]
        for row in range(len(basic)):
            programme.values[np.uintp(basic[row])] += distance * programme.tableau[row, np.uintp(column)]


@inner_kernel
def _worst_row(programme: Programme) -> tuple[int, float]:
    """The row that lies furthest from the piece that it is priced on, and how far above it."""
    basic, worst, excess = programme.variables[len(programme.prices) :], -1, TOLERANCE
    for row in range(len(basic)):
        variable = np.uintp(basic[row])
        value, piece = programme.values[variable], programme.pieces[variable]
        low, high = programme.kinks[variable, np.uintp(piece)], programme.kinks[variable, np.uintp(piece + 1)]
        if max(low - value, value - high) > abs(excess):
            worst, excess = row, value - (high if value > high else low)
    return worst, excess


@inner_kernel
def _reach(programme: Programme, column: int, weight: float) -> float:
    """How far a row's price can move until this column, which has that weight in it, leaves its kink."""
    if abs(weight) < LEAST_PIVOT:
        return math.inf
    variable = np.uintp(programme.variables[column])
    slope = programme.slopes[variable, np.uintp(programme.pieces[variable] - (weight > 0))]
    reach: float = max((programme.prices[column] - slope) / weight, 0.0)
    return reach


@inner_kernel
def _pivot(tableau: Floats, row: int, column: int) -> None:
    own, factor = tableau[row], -1 / tableau[row, column]
    own[column] = -1.0
    for at in range(len(own)):
        own[at] *= factor
    for other in range(len(tableau)):
        line = tableau[other]
        weight = line[np.uintp(column)]
        if weight != 0 and other != row:
            line[np.uintp(column)] = 0.0
            for at in range(0, len(own), LANES):
                store(line, at, plus_scaled(load(line, at, LANES), weight, load(own, at, LANES)))


@inner_kernel
def _mend(programme: Programme, row: int, excess: float) -> None:
    """Move a row's price towards that of its next piece, until it gets there or the row reaches the kink."""
    _, kinks, slopes, _, values, tableau, pieces, variables, prices, reaches = programme
    columns, way = len(prices), 1 if excess > 0 else -1
    leaving, weights = variables[columns + row], tableau[row]
    slope = slopes[leaving, pieces[leaving]]
    for column in range(columns):
        reaches[column] = _reach(programme, column, way * weights[column])
    while True:
        nearest, change = -1, abs(slopes[leaving, pieces[leaving] + way] - slope)
        for column in range(columns):
            if reaches[column] < change:
                nearest, change = column, reaches[column]
        if nearest < 0:
            break
        entering, side = variables[nearest], -1 if way * weights[nearest] > 0 else 1
        width = kinks[entering, pieces[entering] + side] - values[entering]
        if abs(width * weights[nearest]) >= abs(excess):
            break
        # It crosses a whole piece, and that is not enough.
        _move(programme, nearest, width)
        pieces[entering] += side
        values[entering], excess = kinks[entering, pieces[entering]], excess + width * weights[nearest]
        reaches[nearest] = _reach(programme, nearest, way * weights[nearest])
    for column in range(columns):
        prices[column] -= way * change * weights[column]
    if nearest < 0:
        pieces[leaving] += way
        return
    distance = -excess / weights[nearest]
    _move(programme, nearest, distance)
    values[entering] += distance
    pieces[entering] -= side < 0
    pieces[leaving] += way > 0
    values[leaving], prices[nearest] = kinks[leaving, pieces[leaving]], slope + way * change
    variables[nearest], variables[columns + row] = leaving, entering
    _pivot(tableau, row, nearest)


@kernel
def solve(programme: Programme) -> bool:
    """Whether it reached the optimum. Only rounding can keep it from that."""
    _start(programme)
    for _ in range(MOVES_PER_VARIABLE * len(programme.values)):
        row, excess = _worst_row(programme)
        if row < 0:
            return True
        _mend(programme, row, excess)
        if not abs(programme.prices[0]) < math.inf:
            break
    return False
