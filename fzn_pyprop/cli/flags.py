"""The solver's flags: one table for the command line, the configuration that MiniZinc reads, and Python's keywords."""

from __future__ import annotations

from fzn_pyprop.parameters import Parameters


class Flag:
    """A switch, unless it has a `metavar` and a `least` number, or `choices`, of which the first is the default."""

    def __init__(
        self,
        spelling: str,
        setting: str,
        help_text: str,
        *,
        metavar: str | None = None,
        least: int = 0,
        choices: tuple[str, ...] = (),
        fractional: bool = False,
        is_text: bool = False,
    ) -> None:
        self.spelling = spelling
        self.setting = setting
        self.help_text = help_text
        self.metavar = metavar
        self.least = least
        self.choices = choices
        self.fractional = fractional
        self.is_text = is_text

    @property
    def is_standard(self) -> bool:
        """Whether MiniZinc itself knows the flag."""
        return not self.spelling.startswith("--")

    @property
    def default(self) -> str | bool | None:
        return self.choices[0] if self.choices else None if self.metavar else False

    def convert(self, text: str) -> str | int | float:
        """Raises ValueError, which says what is wrong."""
        if self.choices and text not in self.choices:
            raise ValueError(f"{text!r} is not one of the choices.")
        if self.choices or self.is_text:
            return text
        return self._fraction(text) if self.fractional else self._whole_number(text)

    def msc_row(self) -> list[str]:
        """The entry for `extraFlags`: flag, help, type and default."""
        if self.choices:
            return [self.spelling, self.help_text, ":".join(("opt", *self.choices)), self.choices[0]]
        if self.is_text:
            return [self.spelling, self.help_text, "string", ""]
        if self.metavar:
            return [self.spelling, self.help_text, "float" if self.fractional else "int", str(self.least)]
        return [self.spelling, self.help_text, "bool", "false"]

    def _fraction(self, text: str) -> float:
        try:
            number = float(text)
        except ValueError:
            raise ValueError(f"{text!r} is not a number.") from None
        if not self.least <= number < float("inf"):
            raise ValueError(f"{text} is not a finite number of at least {self.least}.")
        return number

    def _whole_number(self, text: str) -> int:
        """Reaches up to the largest unsigned 64-bit number, which is how MiniZinc passes on a seed of -1."""
        try:
            number = int(text)
        except ValueError:
            raise ValueError(f"{text!r} is not an integer.") from None
        if number < self.least:
            raise ValueError(f"{number} is less than {self.least}.")
        if number >= 2**64:
            raise ValueError(f"{number} does not fit in 64 bits.")
        return number


FLAGS = (
    Flag("-a", "all_solutions", "Print all solutions, or each improving one when optimising."),
    Flag("-a-o", "all_optimal", "When optimising, print every optimal solution."),
    Flag("-i", "intermediate", "When optimising, print each improving solution."),
    Flag("-n", "solution_limit", "Print up to N solutions, or optimal ones with -a-o; 0 is all.", metavar="N"),
    Flag("-f", "free", "Search freely: the annotations only take turns with the solver's own choices."),
    Flag("-r", "seed", "Seed the random choices.", metavar="SEED", least=-(2**63)),
    Flag("-s", "statistics", "Print statistics at the end."),
    # MiniZinc passes on what flattening has left of its limit, which may be less than nothing.
    Flag("-t", "time_limit", "Stop this many milliseconds after the start; 0 is never.", metavar="MS", least=-(2**63)),
    Flag("-v", "verbose", "Report progress on standard error."),
    Flag("-p", "workers", "Search with N worker processes.", metavar="N"),
    Flag(
        "--cluster",
        "cluster",
        "Search on the Dask cluster whose scheduler is at this address.",
        metavar="ADDRESS",
        is_text=True,
    ),
    Flag(
        "--search",
        "search",
        "With auto, other searches join the annotations after about a second; fixed follows them to the end.",
        choices=("auto", "fixed"),
    ),
    Flag(
        "--learning", "learning", "Learn from failures; off is plain depth-first search.", choices=("auto", "on", "off")
    ),
    Flag("--preprocess", "preprocess", "Allow passes that may change the search tree.", choices=("on", "off")),
    Flag("--relaxation", "relaxation", "Bound and guide the search by an LP.", choices=("auto", "on", "off")),
    Flag(
        "--symmetry",
        "symmetry",
        "How to break the symmetries that are detected.",
        choices=("auto", "off", "static", "ldsb", "sbds", "lresbds"),
    ),
    Flag("--nogoods", "nogoods", "How the nogoods of sbds and lresbds propagate.", choices=("gwic", "gac", "wnc")),
    Flag("--up-to-symmetry", "up_to_symmetry", "Print one solution of each class of symmetric ones."),
    Flag("--dominance", "dominance", "Rule out solutions that a swap would improve.", choices=("auto", "on", "off")),
    Flag("--connectives", "connectives", "Watch only some terms of a disjunction.", choices=("auto", "on", "off")),
    Flag(
        "--trees",
        "trees",
        "Generate a propagator for each small constraint that is repeated.",
        choices=("auto", "on", "compiled", "off"),
    ),
    Flag(
        "--tree-heuristic",
        "tree_heuristic",
        "Which value a propagator tree tests next.",
        choices=("smf", "smdf", "lmf", "static", "entail", "antientail", "random"),
    ),
    Flag("--gap", "gap", "Stop when the objective is within this fraction of its bound.", metavar="G", fractional=True),
    Flag("--count", "count", "Count the solutions, or the optimal ones, without printing them."),
    Flag("--explain", "explain", "If there is no solution, name constraints that conflict."),
    Flag("--verify", "verify", "Check each solution against the FlatZinc before printing it."),
    Flag(
        "--known-solution",
        "known_solution",
        "For debugging pyprop: stop at the first step that wrongly excludes the solution in this file.",
        metavar="FILE",
        is_text=True,
    ),
)


def msc_entries() -> dict[str, object]:
    """The flags as a solver configuration lists them."""
    return {
        "stdFlags": [flag.spelling for flag in FLAGS if flag.is_standard],
        "extraFlags": [flag.msc_row() for flag in FLAGS if not flag.is_standard],
    }


class Settings:
    """The value of each flag's `setting`. A number is None when its flag is absent."""

    all_solutions: bool
    all_optimal: bool
    intermediate: bool
    solution_limit: int | None
    free: bool
    seed: int | None
    statistics: bool
    time_limit: int | None
    verbose: bool
    workers: int | None
    cluster: str | None
    search: str
    learning: str
    preprocess: str
    relaxation: str
    symmetry: str
    nogoods: str
    up_to_symmetry: bool
    dominance: str
    connectives: str
    trees: str
    tree_heuristic: str
    gap: float | None
    count: bool
    explain: bool
    verify: bool
    known_solution: str | None
    parameters: Parameters | None = None
    """No flag sets them, but a test of the whole command may."""

    def __init__(self, **values: object) -> None:
        vars(self).update(values)


def read_plainly(arguments: list[str]) -> tuple[str, Settings] | None:
    """The file and the settings, or None for a command line that is wrong or unusual, which is then left to click.

    Importing click would take as long as all the rest of an easy run.
    """
    flags = {flag.spelling: flag for flag in FLAGS}
    values: dict[str, object] = {flag.setting: flag.default for flag in FLAGS}
    files, rest = [], iter(arguments)
    for argument in rest:
        if flag := flags.get(argument):
            try:
                values[flag.setting] = flag.convert(next(rest)) if flag.choices or flag.metavar else True
            except (StopIteration, ValueError):
                return None
        elif argument.startswith("-") and argument != "-":
            return None
        else:
            files.append(argument)
    return (files[0], Settings(**values)) if len(files) == 1 else None
