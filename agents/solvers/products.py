"""Small dense products for kernels, in place."""

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.jit.compiled import inner_kernel, shared_kernel
from ...envs.core.jit.lanes import load, plus_scaled, store

BLOCK = 36  # the usual horizon, which then stays in registers as a whole
SHORT = 12  # the same for the coarse plan of `home-mpc`
ZEROS = np.zeros(BLOCK)


@shared_kernel
def add_scaled(total: Floats, factor: float, row: Floats) -> None:
    """`total += factor * row`."""
    if len(total) == SHORT:
        store(total, 0, plus_scaled(load(total, 0, SHORT), factor, load(row, 0, SHORT)))
        return
    in_blocks = len(total) - len(total) % BLOCK
    for start in range(0, in_blocks, BLOCK):
        store(total, start, plus_scaled(load(total, start, BLOCK), factor, load(row, start, BLOCK)))
    for index in range(in_blocks, len(total)):
        total[index] += factor * row[index]


@shared_kernel
def set_product(result: Floats, weights: Floats, matrix: Floats) -> None:
    """`result = weights @ matrix`."""
    if len(result) == SHORT:
        few_sums = load(ZEROS, 0, SHORT)
        for row in range(len(weights)):
            few_sums = plus_scaled(few_sums, weights[row], load(matrix[row], 0, SHORT))
        store(result, 0, few_sums)
        return
    in_blocks = len(result) - len(result) % BLOCK
    for start in range(0, in_blocks, BLOCK):
        sums = load(ZEROS, 0, BLOCK)
        for row in range(len(weights)):
            sums = plus_scaled(sums, weights[row], load(matrix[row], start, BLOCK))
        store(result, start, sums)
    if in_blocks < len(result):
        for column in range(in_blocks, len(result)):
            result[column] = 0.0
        for row in range(len(weights)):
            add_scaled(result[in_blocks:], weights[row], matrix[row, in_blocks:])


@shared_kernel
def set_masked_product(result: Floats, weights: Floats, matrix: Floats, mask: Floats, at_zeros: bool) -> None:
    """`set_product`, faster where only the rows at the mask's zeros, or only the others, add anything."""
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
    """`set_product`, faster where many weights are zero."""
    set_masked_product(result, weights, matrix, weights, False)


@shared_kernel
def add_outer(matrix: Floats, factor: float, vector: Floats) -> None:
    """`matrix += factor * outer(vector, vector)`."""
    for row in range(len(vector)):
        if vector[row] != 0:
            add_scaled(matrix[row], factor * vector[row], vector)
