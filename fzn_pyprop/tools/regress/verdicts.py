"""Judging results against the expected answers, each other and a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass

from fzn_pyprop.tools.regress.answers import Claim, claim_of
from fzn_pyprop.tools.regress.checkers import FAILURE
from fzn_pyprop.tools.regress.results import Result

VERDICTS = ("ok", "unfinished", "known failure", "slower", "failed", "contradiction", "wrong")


@dataclass(frozen=True)
class Standards:
    """A run is slower if it is beyond both `ratio` times the baseline's seconds and `noise_floor` seconds more."""

    ratio: float
    noise_floor: float
    must_finish: bool


@dataclass(frozen=True)
class Judgement:
    result: Result
    expected: Claim | None
    baseline: Result | None
    verdict: str
    reason: str
    is_failure: bool


def judge_case(
    expected: Claim | None, results: Sequence[Result], baseline: Sequence[Result], standards: Standards
) -> list[Judgement]:
    """`results` and `baseline` are of one case, with the same model and data."""
    # An answer that is known to be wrong casts no doubt on the others.
    witnesses = [
        (title.format(result.solver), result)
        for title, group in (("{}", results), ("the baseline's {}", baseline))
        for result in group
        if not _mistake(expected, result)
    ]
    judgements = []
    for result in results:
        earlier = next((old for old in baseline if old.solver == result.solver), None)
        if reason := _mistake(expected, result):
            verdict = "wrong"
        elif reason := _contradiction(result, witnesses):
            verdict = "contradiction"
        elif result.has_failed:
            is_known = earlier and earlier.status == result.status and not result.message.startswith(FAILURE)
            verdict = "known failure" if is_known else "failed"
            reason = _cause_of_failure(result)
        elif reason := _slowdown(result, earlier, standards):
            verdict = "slower"
        elif not result.finished:
            verdict, reason = "unfinished", f"stopped after {result.seconds:.2f} s with {claim_of(result).words}"
        else:
            verdict = "ok"
        passes = verdict == "ok" or (verdict in ("unfinished", "known failure") and not standards.must_finish)
        judgements.append(Judgement(result, expected, earlier, verdict, reason, not passes))
    return judgements


def _mistake(expected: Claim | None, result: Result) -> str:
    if expected is None or result.rejection:
        return result.rejection
    claim = claim_of(result)
    if claim.contradicts(expected):
        return f"expected {expected.words}, got {claim.words}"
    if expected.needs_objective and result.method == "satisfy" and result.count:
        return f"expected {expected.words}, but the model has no objective"
    if expected.needs_all_solutions and result.objective is not None:
        return f"expected {expected.words}, but the model has an objective, so its solutions are not counted"
    return ""


def _contradiction(result: Result, witnesses: Sequence[tuple[str, Result]]) -> str:
    claim = claim_of(result)
    others = [(title, claim_of(other)) for title, other in witnesses if other is not result]
    objections = [f"{title} got {other.words}" for title, other in others if claim.contradicts(other)]
    return f"got {claim.words}, but {' and '.join(objections)}" if objections else ""


def _cause_of_failure(result: Result) -> str:
    lines = [line for line in result.message.splitlines() if line.strip()] or [result.status]
    if result.status == "out_of_memory":
        return lines[-1]
    return next((line for line in lines if not line.startswith("Warning")), lines[0])


def _slowdown(result: Result, earlier: Result | None, standards: Standards) -> str:
    # A checker's time is part of the run's.
    if earlier is None or not earlier.finished or earlier.checker_digest != result.checker_digest:
        return ""
    if result.seconds <= max(earlier.seconds * standards.ratio, earlier.seconds + standards.noise_floor):
        return ""
    return (
        f"{'took' if result.finished else 'unfinished after'} {result.seconds:.2f} s against the baseline's "
        f"{earlier.seconds:.2f} s: over {standards.ratio:g} times as long, and over {standards.noise_floor:g} s longer"
    )


def tally(judgements: Sequence[Judgement]) -> str:
    verdicts = [judgement.verdict for judgement in judgements]
    return ", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in VERDICTS if verdict in verdicts)


def by_solver(judgements: Sequence[Judgement]) -> dict[str, list[Judgement]]:
    groups: dict[str, list[Judgement]] = {}
    for judgement in judgements:
        groups.setdefault(judgement.result.solver, []).append(judgement)
    return groups
