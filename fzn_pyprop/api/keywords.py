"""From the keywords of a call to the settings of the flags, which the table of flags checks."""

import math
import operator
import os
from collections.abc import Mapping
from datetime import timedelta
from numbers import Real
from time import perf_counter
from typing import Any

from fzn_pyprop.cli.flags import FLAGS, Flag, Settings


def settings_of(keywords: Mapping[str, Any]) -> Settings:
    """Of plain values only, since the search's interpreter may not know the caller's types.

    The time limit is left to `deadline_of`. Raises TypeError and ValueError.
    """
    flags = [flag for flag in FLAGS if flag.setting != "time_limit"]
    return Settings(time_limit=None, **{flag.setting: _setting(flag, keywords[flag.setting]) for flag in flags})


def deadline_of(time_limit: float | timedelta | None) -> float:
    """On `time.perf_counter`."""
    if time_limit is None:
        return math.inf
    seconds = time_limit.total_seconds() if isinstance(time_limit, timedelta) else time_limit
    if not isinstance(seconds, Real):
        raise TypeError(f"time_limit must be a number of seconds, not {time_limit!r}")
    if not float(seconds) > 0:
        raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit}")
    return perf_counter() + float(seconds)


def _setting(flag: Flag, value: Any) -> object:
    name = flag.setting
    if flag.choices:
        if value not in flag.choices:
            *others, last = map(repr, flag.choices)
            raise ValueError(f"{name} must be {', '.join(others)} or {last}, not {value!r}")
        return flag.choices[flag.choices.index(value)]
    if not flag.metavar:
        if isinstance(value, str):  # "off" would be true.
            raise TypeError(f"{name} must be True or False, not {value!r}")
        return bool(value)
    if value is None:
        return None
    try:
        written = os.fsdecode(value) if flag.is_text else float(value) if flag.fractional else operator.index(value)
        return flag.convert(str(written))
    except TypeError:
        wanted = "a string" if flag.is_text else "a number" if flag.fractional else "an integer"
        raise TypeError(f"{name} must be {wanted}, not {value!r}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
