"""The child's errors and warnings in the modeller's terms. Only a run that has one to give imports this."""

from contextlib import suppress

from fzn_pyprop.errors import Defect, InputError
from fzn_pyprop.flatzinc.rewording import Rewording
from fzn_pyprop.model.loading import read_source
from fzn_pyprop.supervision.task import Task, file_stamp


def reworded_error(error: InputError | Defect, task: Task) -> InputError | Defect:
    with suppress(InputError, MemoryError):
        rewording = _rewording(task)
        return rewording.error(error) if isinstance(error, InputError) else Defect(rewording.message(str(error)))
    return error


def reworded_warning(warning: str, task: Task) -> str:
    with suppress(InputError, MemoryError):
        return _rewording(task).message(warning)
    return warning


def source_of(task: Task) -> bytes:
    """Empty if it cannot be had again."""
    return b"".join(task.source) or (read_source(task.file) if file_stamp(task.file) else b"")


def _rewording(task: Task) -> Rewording:
    return Rewording(source_of(task), task.file)
