"""Checks the rows and cuts of a relaxation against the known solution."""

from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.kernel.solution_check import SolutionCheck
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.rows import Rows


class RowCheck:
    """A column without a known value, as an auxiliary one is, counts with whichever bound suits the row."""

    def __init__(self, check: SolutionCheck, inspector: Inspector, formulation: Formulation) -> None:
        self._check = check
        self._ranges = []
        for index in range(formulation.column_count):
            low, high, _, var, literal = formulation.column(index)
            value = check.value((var, 0)) if var else None
            if literal and not var:
                subject, relation, operand = inspector.atom_of(literal)
                if (known := check.value((subject, 0))) is not None:
                    value = int({">=": known >= operand, "=": known == operand, "!=": known != operand}[relation])
            self._ranges.append((low, high) if value is None else (value, value))

    def __call__(self, rows: Rows, name: str = "cut") -> None:
        for terms, low, high in map(rows.read, range(len(rows))):
            ends = [[weight * end for end in self._ranges[column]] for column, weight in terms]
            least, most = sum(map(min, ends)), sum(map(max, ends))
            if (low is not None and most < low) or (high is not None and least > high):
                self._check.report(f"the {name} {low} <= {terms} <= {high} on columns, which add up to {least}..{most}")
