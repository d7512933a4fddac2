"""Blocks give, bit for bit, what single numbers give."""

import numpy as np
import pytest
from heatpump_tariff.envs.core.blocks import BLOCK, clip_block, load_block, running_sums, store_block
from heatpump_tariff.envs.core.compiled import kernel
from heatpump_tariff.envs.core.noise import SUN, bell_noise, bell_noise_block


@kernel
def walk(values, count, together, alone):
    total = 0.0
    for start in range(0, count, BLOCK):
        sums, total = running_sums(total, 0.3 * bell_noise_block(2.0**52 + 1, SUN, 35000 + start))
        block = load_block(values, start, count - start) * (1 + sums) - 0.1
        store_block(together, start, count - start, clip_block(block, -1.0, 1.0))
    total = 0.0
    for place in range(count):
        total += 0.3 * bell_noise(2.0**52 + 1, SUN, 35000 + place)
        alone[place] = min(max(values[place] * (1 + total) - 0.1, -1.0), 1.0)


@pytest.mark.parametrize("count", [1, 7, 8, 9, 36])
def test_a_block_equals_its_numbers_and_writes_nothing_past_its_count(count):
    together, alone = np.full((2, 48), 9, np.float32)
    walk(np.random.default_rng(0).normal(size=count), count, together, alone)
    assert together.tobytes() == alone.tobytes()
    assert np.abs(together[:count]).max() <= 1 and (together[count:] == 9).all()
