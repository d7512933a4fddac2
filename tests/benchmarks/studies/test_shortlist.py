import numpy as np
from heatpump_tariff.benchmarks.studies.shortlist import chosen, raced_eur

# Two homes in three years.
USUAL = [[5, 5, 5], [5, 5, 5]]
SUITS_ONE_HOME = [[2, 2, 2], [9, 9, 9]]
LUCKY = [[0, 0, 12], [0, 0, 12]]


def test_a_races_winner_is_judged_in_a_year_that_did_not_choose_it():
    assert raced_eur(np.array([USUAL, LUCKY])) == (5 + 5 + 12) / 3


def test_a_setting_for_one_home_is_chosen_before_one_with_a_better_mean():
    assert chosen(np.array([USUAL, LUCKY, SUITS_ONE_HOME]), 1, 2) == [0, 2]
