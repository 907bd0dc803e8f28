"""Refuses a model that the MiniZinc in use reads otherwise than the parser does."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.installation import Location
from fzn_pyprop.tools.language import nodes as n
from fzn_pyprop.tools.language.printing import spell
from fzn_pyprop.tools.minizinc import flatten

_PROBE = "constraint trace(show([-2^2, card({1} union {2} intersect {3})]), true);"


def require_same_precedence(items: Iterable[n.Item], minizinc: Location) -> None:
    """Raises ToolError. What a tool finds would be about another model."""
    doubtful = [(item, each) for item in items for each in n.descendants(item) if getattr(each, "is_ambiguous", False)]
    if not doubtful:
        return
    with TemporaryDirectory(prefix="pyprop-") as folder:
        (path := Path(folder, "precedence.mzn")).write_text(_PROBE, encoding="utf-8")
        if "[-4, 1]" in flatten([str(path)], (), minizinc=minizinc)[1]:
            return
    item, expression = doubtful[0]
    raise ToolError(f"{item.place}: later versions of MiniZinc read this as {spell(expression)}; add brackets")
