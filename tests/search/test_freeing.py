"""A retired engine is freed by reference counts alone.

The solving process has no garbage collector, and even one that ran could not break a cycle through a compiled class.
"""

import gc
import sys
from itertools import product
from random import Random

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.enumeration.listing import Listing
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.portfolio import Portfolio
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from tests.fuzzing.float_models import Case
from tests.propagators.reified.test_reification import GLOBALS, draw_reified
from tests.support.dominated import Dominated
from tests.support.drawing import seeds
from tests.support.mixed_models import MixedModel
from tests.support.models import add_objective, random_model
from tests.support.parameters import HASTY
from tests.support.planted import Planted


@pytest.fixture
def survivors(monkeypatch):
    """A function that names the parts of the engines made so far to which anything still refers."""
    parts, make = [], Instance.__init__

    def make_and_note(instance, *arguments):
        make(instance, *arguments)
        parts.extend([instance.store, *instance.engine.propagators_from(0)])

    def names():
        found = []
        # The propagators go first, as they may hold the store.
        while parts:
            if sys.getrefcount(part := parts.pop()) > 2:
                found.append(type(part).__name__)
        return found

    monkeypatch.setattr(Instance, "__init__", make_and_note)
    gc.disable()
    yield names
    gc.enable()


def drawn_options(draw, **options):
    choices = {
        "symmetry": ["auto", "static", "ldsb", "sbds", "lresbds"],
        "nogoods": ["gwic", "gac", "wnc"],
        "learning": ["on", "off", "auto"],
        "connectives": ["auto", "on"],
        "trees": ["auto", "on"],
        "relaxation": ["auto", "on"],
        "free": [False, True],
    }
    return Options(
        **{name: draw.choice(among) for name, among in choices.items()} | options, parameters=Parameters(**HASTY)
    )


def optimised(seed):
    draw = random_model(seed, ints=6, width=6, constraints=12)
    add_objective(draw)
    return draw


def search_and_close(draw):
    shared = Shared(draw.model, drawn_options(draw))
    portfolio = Portfolio(shared)
    while not shared.is_over:
        portfolio.review()
        portfolio.scheduler.step()
    portfolio.close()
    return shared


@pytest.mark.parametrize("make", [optimised, Dominated, lambda seed: Planted(seed, objective=True)])
def test_the_engines_of_a_portfolio(survivors, make):
    for seed in seeds(25):
        _still_alive = search_and_close(make(seed))
        assert not survivors(), seed


@pytest.mark.parametrize("is_reified", [False, True])
def test_the_propagators_of_each_global(survivors, is_reified):
    for kind, seed in product(GLOBALS, seeds(6)):
        draw = draw_reified(kind, seed)
        if not is_reified:
            draw.model.constraints[0].control = 1
        _still_alive = search_and_close(draw)
        assert not survivors(), (kind, seed)


def test_the_engines_that_found_the_optimum_before_its_solutions_are_listed(survivors, monkeypatch):
    left, make = [], Listing.__init__
    monkeypatch.setattr(Listing, "__init__", lambda *arguments: (left.append(survivors()), make(*arguments))[1])
    for seed in seeds(25):
        draw = Planted(seed, objective=True)
        Solver(draw.model, drawn_options(draw, all_optimal=True), []).count()
        survivors()  # Forgets the engines of the listing, which the solver keeps.
    assert left
    assert not any(left)


@pytest.mark.parametrize("make", [optimised, random_model, Dominated, Planted])
def test_no_pass_leaves_a_reference_cycle(survivors, make):
    """One that is small may yet hold a whole model, as a closure that calls itself does."""

    def solve_all():
        for seed in seeds(15):
            draw = make(seed)
            many = {"enumerate_all" if draw.model.objective is None else "all_optimal": seed % 2 == 0}
            solver = Solver(draw.model, drawn_options(draw, **many), draw.model.output_variables())
            solver.count()
            yield draw, solver

    list(solve_all())  # Imports leave cycles.
    gc.collect()
    _still_alive = list(solve_all())
    assert gc.collect() == 0


def test_engines_with_floats_are_freed_and_leave_no_cycle(survivors):
    texts = [make(seed).text for make in (MixedModel, Case) for seed in seeds(20)]

    def search_all():
        for seed, text in enumerate(texts):
            shared = Shared(build_model(text.encode()), drawn_options(Random(seed)))
            portfolio = Portfolio(shared)
            for _ in range(10):
                if not shared.is_over:
                    portfolio.review()
                    portfolio.scheduler.step()
            portfolio.close()
            yield shared

    list(search_all())  # Imports leave cycles.
    gc.collect()
    survivors()
    _still_alive = list(search_all())
    assert (survivors(), gc.collect()) == ([], 0)
