"""Deleting nogoods and squashing a level's events, both forced to happen all the time."""

import signal

import pytest

from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.enumeration.distinct import distinct_solutions
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from tests.support.parameters import FEW_NOGOODS
from tests.support.processes import posix_only


def solve_all(text, adjust, **options):
    model = build_model(text.encode())
    instance = Instance(Variant(model, True), Shared(model, Options(enumerate_all=True, preprocess=False, **options)))
    adjust(instance)
    return [tuple(row) for row in distinct_solutions(instance, model.output_variables()) if row is not None], instance


def queens(n):
    items = [f"var 1..{n}: q{i} :: output_var;" for i in range(n)]
    for i in range(n):
        for j in range(i):
            items += [f"constraint int_lin_ne([1,-1],[q{i},q{j}],{shift});" for shift in (0, i - j, j - i)]
    return "".join(items) + "solve satisfy;"


def test_no_solution_is_lost_or_repeated_when_nogoods_are_deleted():
    rows, instance = solve_all(
        queens(9), lambda instance: instance.loop.configure(Parameters(**FEW_NOGOODS)), learning="on"
    )
    assert len(set(rows)) == len(rows) == 352
    assert instance.engine.clauses.nogood_count < instance.loop.nogoods


def test_nogoods_are_deleted_when_they_take_too_much_memory_though_they_are_few():
    parameters = Parameters(first_nogood_limit=10**6, most_nogood_words=2000)
    rows, instance = solve_all(queens(9), lambda instance: instance.loop.configure(parameters), learning="on")
    assert len(set(rows)) == len(rows) == 352
    assert instance.engine.clauses.nogood_count < 400 < instance.loop.nogoods // 4


def test_a_reduction_forgets_the_values_of_a_wide_variable_that_are_back_and_unnamed():
    model = build_model(b"var 0..1000000: x :: output_var; solve satisfy;")
    instance = Instance(Variant(model, True), Shared(model, Options(preprocess=False)))
    inspector, (x, _) = Inspector(instance.engine), instance.context.view(model.variables[0])
    named = inspector.name((x, "=", 50))
    for value in range(1, 101):
        inspector.decide((x, "!=", value))
    inspector.backtrack(3)
    instance.loop.stop_learning(0)
    assert inspector.mark_count() == 4
    assert inspector.size((x, 0)) == 1000001 - 3
    inspector.decide((x, "=", 50))
    assert inspector.truth(named) == 1


CREEP = """var bool: cycle :: output_var; var 0..3: k :: output_var; var 0..{0}: x; var 0..{0}: y;
constraint int_lt_imp(x, y, cycle); constraint int_lin_le([1, -1, 1], [y, x, k], 2);
solve :: seq_search([bool_search([cycle], input_order, indomain_max, complete),
                     int_search([k], input_order, indomain_max, complete)]) satisfy;"""
LET_CREEP = Parameters(creep_first_poll=2**62)


@pytest.mark.parametrize("learning", ["on", "off"])
def test_a_squashed_level_still_gives_right_answers(learning):
    rows, _ = solve_all(
        CREEP.format(20000),
        lambda instance: setattr(instance.engine, "squash_above", 50),
        learning=learning,
        parameters=LET_CREEP,
    )
    assert rows == [(1, 1), (1, 0), (0, 3), (0, 2), (0, 1), (0, 0)]


@posix_only
@pytest.mark.parametrize("learning", ["on", "off"])
def test_a_signal_handler_can_end_an_endless_propagation(learning):
    def stop(*_):
        raise KeyboardInterrupt

    model = build_model(CREEP.format(2**60).encode())
    previous = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
    try:
        with pytest.raises(KeyboardInterrupt):
            Solver(model, Options(learning=learning, preprocess=False, parameters=LET_CREEP), []).count()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
