"""The bandit, the size of a neighbourhood, and the ceiling under which worse solutions are accepted."""

from collections import Counter

from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.lns.acceptance import Acceptance
from fzn_pyprop.search.lns.bandit import Bandit, Size, fraction_of


def work_by_arm(works, gains):
    bandit, random, spent = Bandit(range(len(works)), Parameters()), Random(1), Counter()
    for _ in range(3000):
        arm = bandit.pick(random)
        spent[arm.option] += works[arm.option]
        bandit.note(arm, works[arm.option], gains[arm.option])
    return spent


def test_arms_without_gains_get_equal_work_however_long_each_use_takes():
    spent = work_by_arm([100, 1000, 5000], [0, 0, 0])
    assert max(spent.values()) < 1.4 * min(spent.values())


def test_the_arm_that_gains_fastest_gets_most_and_none_is_given_up():
    spent = work_by_arm([100, 200, 100], [0.1, 0.1, 0])
    assert spent[0] > 2 * spent[1] > 2 * spent[2] > 1000


def test_a_size_settles_where_neighbourhoods_become_too_large():
    sizes = Size(0.5), Size(pace=0.3)
    for _ in range(100):
        is_too_large = fraction_of(*sizes) > 0.02
        for size in sizes:
            size.adapt(is_too_large)
    assert 0.015 < fraction_of(*sizes) < 0.025


def ceilings_of_a_round(acceptance):
    ceilings = []
    while not acceptance.advance():
        ceilings.append(acceptance.ceiling)
        acceptance.note(None)
    return ceilings


def test_a_stall_raises_the_ceiling_which_then_falls_to_the_best_cost():
    acceptance = Acceptance(Parameters(lns_tries_before_rounds=5, lns_first_round=20), True)
    acceptance.start_from(110, 110)
    assert acceptance.note(100) == 1
    first, second = ceilings_of_a_round(acceptance), ceilings_of_a_round(acceptance)
    assert first[:20] == [100] * 20
    assert (first[20], first[-1], first[20:]) == (110, 100, sorted(first[20:], reverse=True))
    assert max(second) > max(first)
    assert len(second) > len(first)
