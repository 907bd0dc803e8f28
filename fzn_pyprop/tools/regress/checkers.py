"""Solution checkers: which files they are, and what one has said of a run's solutions."""

import re
from pathlib import Path
from typing import Any

SUFFIXES = (".mzc.mzn", ".mzc")
"""The source comes first, as a compiled checker may be out of date."""
FAILURE = "the checker failed"
"""How the message of such a run starts."""

_REFUSAL = re.compile(r"\bINCORRECT\b|^\W*(?:ERROR|(?i:incorrect))\b", re.M)
_OUT_OF_DOMAIN = re.compile(r"parameter (?:value )?out of range")
_MOST_LETTERS = 500


def checker_beside(model: Path) -> Path | None:
    return next(filter(Path.is_file, (model.with_name(model.stem + suffix) for suffix in SUFFIXES)), None)


class Checks:
    """MiniZinc runs the checker just before it prints a solution, and prints the solution whatever was found.

    Some of the checker's events look like the model's own: its errors, and under MiniZinc 2.6 its status and traces
    too. Only the solution that follows shows whose they were.
    """

    def __init__(self) -> None:
        self.rejection = ""
        """Of the first solution that was rejected."""
        self.failure = ""
        """Of the first solution on which the checker came to no verdict."""

    def judge(self, number: int, events: list[dict[str, Any]]) -> None:
        """`events` are those since the solution before."""
        events = [each for event in events for each in (*event.get("messages", ()), event)]
        said = "\n".join(dict.fromkeys(text for event in events for text in _texts(event)))
        errors = [event for event in events if event.get("type") == "error"]
        causes = [str(error.get("message") or error.get("what")) for error in errors]
        if _REFUSAL.search(said):
            objection = said
        elif any(event.get("status") == "UNSATISFIABLE" for event in events):
            objection = f"its constraints do not hold {said}"
        elif errors and (errors[0].get("what") == "assertion failed" or _OUT_OF_DOMAIN.match(causes[0])):
            objection = causes[0]
        else:
            if not self.failure and (errors or not any("output" in event for event in events)):
                self.failure = f"{FAILURE} on solution {number}: {_brief([*causes, 'no verdict'][0])}"
            return
        self.rejection = self.rejection or f"the checker rejects solution {number}: {_brief(objection)}"


def _texts(event: dict[str, Any]) -> list[str]:
    if event.get("type") == "trace":
        return [str(event.get("message")).strip()]
    sections = event.get("output", {})
    # The section `raw` repeats the others.
    return [str(text).strip() for name, text in sections.items() if name != "raw" or len(sections) == 1]


def _brief(text: str) -> str:
    return " ".join(text.split())[:_MOST_LETTERS]
