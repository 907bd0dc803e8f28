"""From a file's name to a model. The name `-` is standard input."""

import os
from io import BufferedReader, BytesIO

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.limits import MAX_BYTES
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.problem import Model

_STDIN = 0
_CHUNK_BYTES = 2**20


def shown_name(file: str) -> str:
    return "<stdin>" if file == "-" else file


def read_source(file: str) -> bytes:
    try:
        with open(_STDIN if file == "-" else file, "rb", closefd=file != "-") as stream:
            return _read_within_limit(stream)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None


def load_model(file: str, source: bytes | None = None) -> Model:
    source = read_source(file) if source is None else source
    try:
        return build_model(source)
    except InputError as error:
        if file.lower().endswith((".mzn", ".dzn")):
            from fzn_pyprop.flatzinc.minizinc_hint import ADVICE

            raise InputError(ADVICE, error.line) from None
        from fzn_pyprop.flatzinc.rewording import Rewording

        raise Rewording(source, file).error(error) from None


def _read_within_limit(stream: BufferedReader) -> bytes:
    """A file is refused by its size, and a pipe once it has given too much. Signals are heard between the chunks."""
    source = BytesIO()
    size = os.fstat(stream.fileno()).st_size
    while size <= MAX_BYTES:
        chunk = stream.read(_CHUNK_BYTES)
        if not chunk:
            return source.getvalue()
        source.write(chunk)
        size = source.tell()
    raise InputError(f"the input is larger than the limit of {MAX_BYTES} bytes")
