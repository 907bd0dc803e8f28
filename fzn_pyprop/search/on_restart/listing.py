"""Lists the solutions that the runs find."""

from collections.abc import Iterator

from fzn_pyprop.model.on_restart import OnRestart
from fzn_pyprop.model.problem import Var
from fzn_pyprop.search.on_restart.runs import Runs
from fzn_pyprop.search.on_restart.terms import is_float
from fzn_pyprop.search.run import Run


class RestartListing:
    """The solutions of a satisfaction problem, each once."""

    def __init__(self, run: Run) -> None:
        self._run, self._runs = run, Runs(run)

    def solutions(self) -> Iterator[list[int]]:
        run, runs = self._run, self._runs
        rules: OnRestart = run.model.on_restart
        context, state, given = runs.instance.context, self._state(), set()
        for solution in runs.results():
            if solution:
                values = solution.values
                if state is not None and runs.instance.loop.settle():
                    context.clause([context.equals(var, values[var.index]) ^ 1 for var in state])
                    runs.note_progress()
                if (printed := tuple([values[var.index] for var in rules.printed])) not in given:
                    given.add(printed)
                    runs.note_progress()
                    yield [values[var.index] for var in run.report]
            run.pause()

    def counts(self) -> Iterator[int]:
        return (count for count, _ in enumerate(self.solutions(), 1))

    def _state(self) -> list[Var] | None:
        """A solution that agrees with an earlier one on these is ruled out: it shows nothing new, to user or model.

        None where the outputs may lead to new floats beside the same discrete values.
        """
        model = self._run.model
        rules: OnRestart = model.on_restart
        if model.has_floats and (rules.draws or any(map(is_float, rules.outs))):
            return None
        terms = dict.fromkeys([*model.output_variables(), *rules.inputs])
        return [term for term in terms if isinstance(term, Var) and not term.is_float and term not in rules.markers]
