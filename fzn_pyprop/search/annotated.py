"""Search as the model's annotations say."""

from collections.abc import Iterator

from fzn_pyprop.model.problem import Restart
from fzn_pyprop.search.descent import SLICE, Descent, Stride
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.restarts import UNLIMITED, cutoffs
from fzn_pyprop.search.tree import FOUND

_PLAIN_SPELL = 40
"""Having lost its trials, learning gets another chance after this many times the work done so far."""


def follow_annotations(job: Job) -> Iterator[Job | None]:
    """Yields whenever the tree stands at a solution, which the caller moves on, and None at frequent pauses."""
    tree, store, trials = job.tree, job.store, job.trials
    stride = Stride(job) if job.optimising and job.options.preprocess else None
    descent = Descent(job, job.plan.annotated + job.plan.completion, job.model.plan.restart, stride, True)
    resume_learning_at = UNLIMITED
    while not tree.exhausted:
        if descent.attempt(min(resume_learning_at - store.work, SLICE)):
            if stride:
                stride.note_solution(job.present_cost())
            elif job.enumerating and not store.learning:
                # Each restart would now add clauses that can never be deleted.
                descent.stop_restarting()
            yield job
            if job.optimising and job.model.plan.relax:
                yield from _relax_and_reconstruct(job, descent)
        elif trials and trials.favour_plain_search:
            trials.wins = 0
            tree.stop_learning(0)
            resume_learning_at = UNLIMITED if job.enumerating else _PLAIN_SPELL * store.work
        elif store.work >= resume_learning_at:
            tree.resume_learning()
            resume_learning_at = UNLIMITED
        else:
            yield None


def _relax_and_reconstruct(job: Job, descent: Descent) -> Iterator[Job | None]:
    """Each run keeps each variable's best value with the given chance, until the nogoods prove the optimum.

    Those of neighbourhoods alone might never prove it, so a tenth of the work goes to the whole problem.
    """
    from fzn_pyprop.search.neighbourhood import Neighbourhood

    assert job.model.plan.relax
    percentage = job.model.plan.relax[1]
    tree, store = job.tree, job.store
    neighbourhood = Neighbourhood(tree, job.plan.relaxable, [])
    budgets = cutoffs(job.model.plan.restart or Restart("constant", 250))
    owed = 0
    while not tree.exhausted:
        before = store.work
        tree.return_to_root()
        if owed > store.work // 100:
            found = descent.attempt(owed)
            owed -= store.work - before
        else:
            neighbourhood.keep_by_chance(percentage)
            found = job.run(descent.branchers, min(next(budgets), 100_000)) == FOUND
            if not found:
                tree.return_to_root()
            tree.drop_assumptions()
            owed += (store.work - before) // 9 + 1
        yield job if found else None
