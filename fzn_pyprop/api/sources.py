"""Models and data, which a caller gives as text or by the names of files."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard

from fzn_pyprop.errors import InputError

Source = str | os.PathLike[str]
Data = Source | Mapping[str, Any] | Sequence[Source | Mapping[str, Any]]


def is_text(source: object) -> TypeGuard[str]:
    return isinstance(source, str) and (";" in source or "{" in source)


def file_name(source: Source) -> str:
    file = os.fsdecode(source)
    if "\0" in file:
        raise InputError("cannot read the file: its name has a null character")
    return file
