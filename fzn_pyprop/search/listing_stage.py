"""List or count every solution, or every optimal one, by the engines and by the exact search."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from fzn_pyprop.model.objective import has_float_objective
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.preprocess.bounds import Box
from fzn_pyprop.preprocess.width import head_start
from fzn_pyprop.search.run import Run

if TYPE_CHECKING:
    from fzn_pyprop.search.enumeration.listing import Listing
    from fzn_pyprop.search.exact import ExactListing
    from fzn_pyprop.search.on_restart.listing import RestartListing


class ListingStage:
    """With an objective, it follows the improving stage."""

    def __init__(self, run: Run, report_progress: Callable[[], None]) -> None:
        self._run, self._report_progress = run, report_progress
        self._exact: ExactListing | None = None

    def solutions(self) -> Iterator[list[int]]:
        if not (model := self._listed_model()):
            return
        if exact := self._start_exact_search(model):
            yield from exact.solutions(
                self._run.report, lambda: self._listing(model).solutions(), self._report_progress
            )
            self._run.bounds_hold |= exact.is_complete
        else:
            yield from self._listing(model).solutions()

    def counts(self) -> Iterator[int]:
        if not (model := self._listed_model()):
            return
        if exact := self._start_exact_search(model):
            yield from exact.counts(lambda: self._listing(model).counts(), self._report_progress)
            self._run.bounds_hold |= exact.is_complete
        else:
            yield from self._listing(model).counts()

    def on_pause(self) -> None:
        """Of the engines."""
        if self._exact and self._exact.is_racing:
            self._exact.race(self._run.work, self._report_progress)

    def _listed_model(self) -> Model | None:
        """Its solutions are all that there are, or all that are as good as the best."""
        run, model = self._run, self._run.model
        if model.objective is not None:
            if run.objective is None or not run.bounds_hold:
                return None
            # What the engines learned rests on being better than the optimum, so a new one enumerates.
            model = model.copy()
            if has_float_objective(model):
                from fzn_pyprop.search.floats.costs import as_good_as

                assert run.shared.best
                model.constraints.append(as_good_as(model, run.shared.best.values))
            else:
                model.constraints.append(Constraint("int_eq", (model.objective, run.objective)))
        return model

    def _start_exact_search(self, model: Model) -> ExactListing | None:
        """If the model suits it."""
        run, options = self._run, self._run.options
        if options.up_to_symmetry or len(model.variables) > options.parameters.most_exact_variables:
            return None
        box = Box(model, None)
        if not (run.suits_exact_search(box) and set(run.report) >= set(model.output_variables())):
            return None
        from fzn_pyprop.search.exact import ExactListing

        # Where linear bounds leave nothing very wide, the engines cannot creep for long.
        plain, bounded = model.copy(), Box(run.with_linear_bounds(model, box), None)
        plain.objective = None
        exact = self._exact = ExactListing(plain, box.proved_domains, options, head_start(bounded, options.parameters))
        exact.earlier_work = run.work
        run.add_lasting(exact)
        run.shared.is_exhausted = True
        return exact

    def _listing(self, model: Model) -> Listing | RestartListing:
        from fzn_pyprop.search.enumeration.distinct import distinct_solutions
        from fzn_pyprop.search.enumeration.listing import Listing

        run = self._run
        if run.portfolio and run.shared.model is run.model:
            run.portfolio.close()  # The passes keep what they have found.
            run.portfolio = None
        else:
            box = Box(model, None)
            if (bounded := run.with_linear_bounds(model, box)) is not model:
                box = Box(bounded, None)
            model = run.begin(box.model).model
            run.shared.is_exhausted = True
            run.judge(box, None, None)
        if model.on_restart:
            from fzn_pyprop.search.on_restart.listing import RestartListing

            return RestartListing(run)
        if run.workers is None:
            return Listing(model, run.shared, run.report, distinct_solutions)
        from fzn_pyprop.search.parallel.splitting import split_solutions

        return Listing(model, run.shared, run.report, partial(split_solutions, run.workers))
