"""Small dense products for kernels, in place. Each docstring opens with the product in NumPy, its test.

A row is taken in blocks that stay in the processor's registers: long ones, short ones, then what is left.
"""

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.jit.compiled import inner_kernel, shared_kernel
from ...envs.core.jit.lanes import load, plus_scaled, store

BLOCK = 36  # the usual horizon, which then stays in registers as a whole
SHORT = 12  # the same for the coarse plan of `home-mpc`
ZEROS = np.zeros(BLOCK)


@inner_kernel
def dot(first: Floats, second: Floats) -> float:
    """`first @ second`, for a length that four divides. Four sums need not wait for each other."""
    a = b = c = d = 0.0
    for quarter in range(len(first) // 4):
        at = 4 * quarter
        a, b = a + first[at] * second[at], b + first[at + 1] * second[at + 1]
        c, d = c + first[at + 2] * second[at + 2], d + first[at + 3] * second[at + 3]
    return (a + b) + (c + d)


@shared_kernel
def add_scaled(total: Floats, factor: float, row: Floats) -> None:
    """`total += factor * row`."""
    start = 0
    while start + BLOCK <= len(total):
        store(total, start, plus_scaled(load(total, start, BLOCK), factor, load(row, start, BLOCK)))
        start += BLOCK
    while start + SHORT <= len(total):
        store(total, start, plus_scaled(load(total, start, SHORT), factor, load(row, start, SHORT)))
        start += SHORT
    for index in range(start, len(total)):
        total[index] += factor * row[index]


@shared_kernel
def set_product(result: Floats, weights: Floats, matrix: Floats) -> None:
    """`result[:] = weights @ matrix`."""
    start = 0
    while start + BLOCK <= len(result):
        sums = load(ZEROS, 0, BLOCK)
        for row in range(len(weights)):
            sums = plus_scaled(sums, weights[row], load(matrix[row], start, BLOCK))
        store(result, start, sums)
        start += BLOCK
    while start + SHORT <= len(result):
        few_sums = load(ZEROS, 0, SHORT)
        for row in range(len(weights)):
            few_sums = plus_scaled(few_sums, weights[row], load(matrix[row], start, SHORT))
        store(result, start, few_sums)
        start += SHORT
    for column in range(start, len(result)):
        total = 0.0
        for row in range(len(weights)):
            total += weights[row] * matrix[row, column]
        result[column] = total


@shared_kernel
def set_masked_product(result: Floats, weights: Floats, matrix: Floats, mask: Floats, at_zeros: bool) -> None:
    """`result[:] = weights @ matrix`, faster if only rows at the mask's zeros, or only others, add to it."""
    if len(result) != BLOCK:
        set_product(result, weights, matrix)
        return
    sums = load(ZEROS, 0, BLOCK)
    for row in range(len(weights)):
        if (mask[row] == 0) == at_zeros:
            sums = plus_scaled(sums, weights[row], load(matrix[row], 0, BLOCK))
    store(result, 0, sums)


@inner_kernel
def set_sparse_product(result: Floats, weights: Floats, matrix: Floats) -> None:
    """`result[:] = weights @ matrix`, faster where many weights are zero."""
    set_masked_product(result, weights, matrix, weights, False)


@shared_kernel
def add_outer(matrix: Floats, factor: float, vector: Floats) -> None:
    """`matrix += factor * np.outer(vector, vector)`."""
    for row in range(len(vector)):
        if vector[row] != 0:
            add_scaled(matrix[row], factor * vector[row], vector)
