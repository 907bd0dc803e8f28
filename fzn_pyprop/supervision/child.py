"""The life of the solving process."""

from __future__ import annotations

import gc
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from fzn_pyprop.errors import Defect, InputError, RunError
from fzn_pyprop.supervision import messages
from fzn_pyprop.supervision.sender import Sender
from fzn_pyprop.supervision.task import Task, file_stamp
from fzn_pyprop.system import memory, signals

if TYPE_CHECKING:
    from fzn_pyprop.model.problem import Model

_SOURCE_PART_BYTES = 2**20
_MOST_KEPT_BYTES = 2**25
"""An input that cannot be read again is kept, up to this size, for the wording of errors."""


def serve_spawned(pipe: int, requests: int) -> NoReturn:
    """The task is the first of the requests."""

    def read_task() -> Task:
        import pickle

        with open(requests, "rb", closefd=False) as stream:
            return pickle.load(stream)

    serve(read_task, pipe, requests)


def serve(get_task: Callable[[], Task], pipe: int, requests: int | None = None) -> NoReturn:
    """Ends without unwinding: freeing a large model object by object would take longer than a stop may."""
    try:
        sender = Sender(pipe)
        try:
            _prepare()
            task = get_task()
            sender.requests = requests if task.for_python else None
            _solve(task, sender)
        except Exception as error:
            if memory.is_lack_of_memory(error):
                memory.exit_out_of_memory()
            sender.flush()
            failure = error if isinstance(error, InputError | RunError) else _as_defect(error)
            sender.send(messages.FAILED, type(failure).__name__, failure.args)
    except MemoryError:
        memory.exit_out_of_memory()
    finally:
        os._exit(1)


def _prepare() -> None:
    signals.die_of_stops()
    memory.exit_where_memory_errors_cannot_be_raised()
    # A model is millions of objects that live to the end, and each collection would walk them all.
    gc.disable()
    # Standard output is the supervisor's. Its reader must see the end of it, and nothing that a library prints.
    try:
        os.dup2(2, 1)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _load(task: Task, sender: Sender) -> Model:
    from fzn_pyprop.model.loading import load_model, read_source

    stamp = None
    if task.source:
        source = b"".join(task.source)
        task.source.clear()
    else:
        stamp = file_stamp(task.file)
        source = read_source(task.file)
        for start in () if stamp else range(0, len(source), _SOURCE_PART_BYTES):
            sender.send(messages.SOURCE, source[start : start + _SOURCE_PART_BYTES])
    if not stamp and len(source) <= _MOST_KEPT_BYTES:
        task.source.append(source)
    model = load_model(task.file, source)
    if task.hint:
        from fzn_pyprop.model.hints import hint_by_outputs

        hint_by_outputs(model, task.hint)
    options = task.options
    options.enumerate_all &= model.objective is None
    options.all_optimal &= model.objective is not None
    # A point stands for all those with the same discrete values.
    lists_points = (options.enumerate_all or options.all_optimal) and any(shown.is_float for shown in model.outputs)
    lists_classes = options.up_to_symmetry or lists_points
    shapes = {shown.name: shown.index_sets for shown in model.outputs if shown.index_sets and task.as_values}
    sender.send(messages.LOADED, stamp, model.objective is None or options.all_optimal, lists_classes, shapes)
    if task.log:
        task.log(f"read {len(model.variables)} variables and {len(model.constraints)} constraints")
    return model


def _solve(task: Task, sender: Sender) -> NoReturn:
    model = _load(task, sender)
    try:
        _search(model, task, sender)
    except (InputError, Defect) as error:
        from fzn_pyprop.supervision.rewording import reworded_error

        raise reworded_error(error, task) from None


def _search(model: Model, task: Task, sender: Sender) -> NoReturn:
    from fzn_pyprop.supervision.search import ReportingSearch

    search = ReportingSearch(model, task, sender)
    if task.options.cluster:
        # Dask leaves cycles with every slice. The model is frozen, so that no collection walks it.
        gc.freeze()
        gc.enable()
    if task.options.workers > 1:
        # They end with this process in any case, but only it can wait for them, which accounts for their time.
        signals.before_dying_of_a_stop(search.solver.dismiss_workers)
    search.run()
    search.solver.dismiss_workers()
    os._exit(0)


def _as_defect(error: Exception) -> Defect:
    import traceback

    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = frame.lineno or frame.name  # A compiled function has no line.
    return Defect(f"a bug in pyprop: {error!r} in {os.path.basename(frame.filename)}:{place}")
