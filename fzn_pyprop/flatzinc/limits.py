"""What the readers refuse, in the words that they refuse it with."""

from fzn_pyprop.errors import InputError

MAX_BYTES = 2**31 - 1
MAX_NESTING = 200
MAX_INTEGER = 2**63 - 1


def too_deep(line: int) -> InputError:
    return InputError(f"brackets are nested more than {MAX_NESTING} deep", line)


def out_of_range(digits: str) -> str:
    return f"the number {shorten(digits)} does not fit in 64 bits: integers must lie within -(2^63-1)..2^63-1"


def float_out_of_range(digits: str) -> str:
    return f"the number {shorten(digits)} is too large: floats must lie within about -1.8e308..1.8e308"


def shorten(text: str) -> str:
    """`text` made fit for a one-line message."""
    shown = text if len(text) <= 60 else text[:57] + "..."
    return shown if shown.isprintable() else ascii(shown)[1:-1]
