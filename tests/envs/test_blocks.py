"""Blocks give, bit for bit, what single numbers give."""

import numpy as np
import pytest
from heatpump_tariff.envs.core.arrays import new_records, record_type
from heatpump_tariff.envs.core.blocks import BLOCK, load_block, running_sums, store_block, where
from heatpump_tariff.envs.core.jit.compiled import inner_kernel, kernel
from heatpump_tariff.envs.core.noise import NOISE_PER_COUNT, SUN, bell_counts, bell_noise
from heatpump_tariff.envs.core.record_blocks import record_block

KEY = 2.0**52 + 1
PAIR = record_type(("untouched", int), ("given", float), ("found", float))


@inner_kernel
def formula(value):
    is_odd_case = ((value > -0.5) & (value <= 0.2)) | (value >= 1)
    return where(is_odd_case, 3 / (2 + value), min(max(0.7 * value - 0.1, -1.0), 0.4))


@kernel
def walk(values, count, together, alone):
    total = 0.0
    for start in range(0, count, BLOCK):
        sums, total = running_sums(total, bell_counts(KEY, SUN, 35000 + start))
        block = load_block(values, start, count - start) + 1e-6 * sums
        store_block(together, start, count - start, formula(block), 0.25)
    total = 0.0
    for place in range(count):
        total += np.rint(bell_noise(KEY, SUN, 35000 + place) / NOISE_PER_COUNT)
        alone[place] = formula(values[place] + 1e-6 * total) / 4


@kernel
def fill(together, alone, rows, count):
    for start in range(0, count, BLOCK):
        block = record_block(together, rows, start, count)
        block.found = formula(block.given)
    for place in range(count):
        alone[rows[place], 0].found = formula(alone[rows[place], 0].given)


@pytest.mark.parametrize("count", [1, 7, 8, 9, 36])
def test_a_block_equals_its_numbers_and_writes_nothing_past_its_count(count):
    together, alone = np.full((2, 48), 9, np.float32)
    walk(np.random.default_rng(0).normal(size=count), count, together, alone)
    assert together.tobytes() == alone.tobytes()
    assert together[:count].max() < 2 and (together[count:] == 9).all()


@pytest.mark.parametrize("count", [1, 7, 8, 9, 36])
def test_a_block_of_records_writes_only_the_named_ones(count):
    rng, (together, alone) = np.random.default_rng(0), (new_records(PAIR, 48)[:, None] for _ in range(2))
    together["given"] = alone["given"] = rng.normal(size=together.shape)
    rows = rng.permutation(48)
    fill(together, alone, rows, count)
    assert together.tobytes() == alone.tobytes()
    assert set(np.flatnonzero(together["found"])) == set(rows[:count])
