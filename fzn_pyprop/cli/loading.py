"""From the command's FILE argument to a model."""

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.problem import Model

_STDIN = 0


def shown_name(file: str) -> str:
    return "<stdin>" if file == "-" else file


def load_model(file: str) -> Model:
    try:
        with open(_STDIN if file == "-" else file, "rb", closefd=file != "-") as stream:
            source = stream.read()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    try:
        return build_model(source)
    except InputError as error:
        if file.lower().endswith((".mzn", ".dzn")):
            advice = "this is MiniZinc, not FlatZinc: solve it with `minizinc --solver pyprop`"
            raise InputError(advice, error.line) from None
        raise
