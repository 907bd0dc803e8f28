"""The judged results as CSV and as JUnit XML."""

import csv
import io
from collections.abc import Sequence
from xml.etree import ElementTree

from fzn_pyprop.printable import visible
from fzn_pyprop.tools.regress.verdicts import Judgement, by_solver

Cell = str | float | None


def row_of(judgement: Judgement) -> dict[str, Cell]:
    result = judgement.result
    return {
        "case": visible(result.case),
        "solver": visible(result.solver),
        "verdict": judgement.verdict,
        "status": visible(result.status),
        "expected": judgement.expected.words if judgement.expected else None,
        "objective": result.objective,
        "bound": result.bound,
        "count": result.count,
        "seconds": result.seconds,
        "baseline_seconds": judgement.baseline.seconds if judgement.baseline else None,
        "cpu_seconds": result.cpu_seconds,
        "megabytes": result.megabytes,
        "solver_version": visible(str(result.versions.get("solver"))),
        "minizinc_version": visible(str(result.versions.get("minizinc"))),
        "reason": visible(judgement.reason),
        "message": visible(result.message, keep="\n"),
    }


def as_csv(judgements: Sequence[Judgement]) -> str:
    rows = [row_of(judgement) for judgement in judgements]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows(map(_not_a_formula, row.values()) for row in rows)
    return text.getvalue()


def _not_a_formula(cell: Cell) -> Cell:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def as_junit(judgements: Sequence[Judgement]) -> str:
    root = ElementTree.Element("testsuites", _totals(judgements), name="pyprop regress")
    for solver, group in by_solver(judgements).items():
        suite = ElementTree.SubElement(root, "testsuite", _totals(group), name=visible(solver))
        for judgement in group:
            result = judgement.result
            names = {"classname": visible(solver), "name": visible(result.case), "time": f"{result.seconds:.3f}"}
            test = ElementTree.SubElement(suite, "testcase", names)
            if outcome := _outcome(judgement):
                reason = visible(f"{judgement.verdict}: {judgement.reason}")
                ElementTree.SubElement(test, outcome, message=reason).text = reason
            if result.message:
                ElementTree.SubElement(test, "system-err").text = visible(result.message, keep="\n")
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _outcome(judgement: Judgement) -> str | None:
    if judgement.is_failure:
        return "error" if judgement.verdict in ("failed", "known failure") else "failure"
    return None if judgement.verdict == "ok" else "skipped"


def _totals(judgements: Sequence[Judgement]) -> dict[str, str]:
    outcomes = [_outcome(judgement) for judgement in judgements]
    return {
        "tests": str(len(outcomes)),
        "failures": str(outcomes.count("failure")),
        "errors": str(outcomes.count("error")),
        "skipped": str(outcomes.count("skipped")),
        "time": f"{sum(judgement.result.seconds for judgement in judgements):.3f}",
    }
