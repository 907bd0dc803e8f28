"""After a proof that there is no solution: the core of the assumptions, and the conflict that `--explain` asks for."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from fzn_pyprop.flatzinc.origins import Origin, Origins
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.printable import visible
from fzn_pyprop.search.conflicts.deciding import Decider, OutOfWork
from fzn_pyprop.search.conflicts.flat import FlatConflict, split
from fzn_pyprop.supervision import messages
from fzn_pyprop.supervision.rewording import source_of
from fzn_pyprop.supervision.sender import Sender
from fzn_pyprop.supervision.task import Task

_MOST_LINES = 100


def send_core(model: Model, task: Task, sender: Sender, work_of_proof: int) -> None:
    """Nobody asked for it to be minimal, so it gets about as much work again."""
    hard, assumed = model.copy(), set(model.assumptions)
    hard.constraints = [each for each in model.constraints if each not in assumed]
    terms = [each.args[0][0] for each in model.assumptions]
    parameters = task.options.parameters
    decider = Decider(
        parameters, lambda: None, parameters.work_of_a_check + parameters.proofs_in_a_check * work_of_proof
    )

    def send(members: frozenset[int]) -> None:
        names = [
            term.name if isinstance(term, Var) else "false" for each in sorted(members) if (term := terms[each]) != 1
        ]
        sender.send(messages.CORE, list(dict.fromkeys(names)))

    send(frozenset(range(len(terms))))
    conflict = FlatConflict(hard, model.assumptions, decider)
    conflict.take_proof(work_of_proof)
    conflict.on_smaller = _when_halved(conflict, lambda: send(conflict.smallest))
    with suppress(OutOfWork):
        conflict.narrow(terms.__getitem__, rounds=1)
    send(conflict.smallest)


def send_conflict(model: Model, task: Task, sender: Sender, work_of_proof: int) -> None:
    sender.send(messages.CONFLICT, ["The search for a conflict was stopped before it found one."])
    if task.log:
        task.log("there is no solution; looking for a conflict")
    hard, soft = split(model)
    origins = Origins(source_of(task))
    sources = [origins.origin(constraint.line, place) for place, constraint in enumerate(soft)]
    conflict = FlatConflict(hard, soft, Decider(task.options.parameters, lambda: None))

    def send(is_minimal: bool) -> None:
        instances = {sources[member].instance: member for member in sorted(conflict.smallest)}
        shown = [(sources[member], soft[member].line) for member in instances.values()]
        sender.send(messages.CONFLICT, [visible(line) for line in _lines(origins, shown, is_minimal)])

    conflict.take_proof(work_of_proof)
    conflict.on_smaller = _when_halved(conflict, lambda: send(False))
    conflict.focus()
    send(conflict.minimise(lambda member: sources[member].item, lambda member: sources[member].instance))


def _when_halved(conflict: FlatConflict, send: Callable[[], None]) -> Callable[[], None]:
    """Or for every step of a small one, so that a stop loses little and the messages cost little."""
    sent = [len(conflict.smallest)]

    def on_smaller() -> None:
        if len(conflict.smallest) <= max(sent[0] // 2, _MOST_LINES):
            sent[0] = len(conflict.smallest)
            send()

    return on_smaller


def _lines(origins: Origins, shown: list[tuple[Origin, int]], is_minimal: bool) -> Iterator[str]:
    if not shown:
        yield "The variables' domains and definitions have no solution by themselves."
    else:
        yield f"A {'minimal conflict' if is_minimal else 'conflict, which may not be minimal,'} has these constraints:"
    for origin, line in shown[:_MOST_LINES]:
        yield f"  {f'{origin.place}: ' if origin.place else ''}{origins.constraint_at(line)}"
    if len(shown) > _MOST_LINES:
        yield f"  and {len(shown) - _MOST_LINES:,} more"
    yield "MiniZinc turns some constraints into domains, which are not shown. `pyprop explain` finds those too."
