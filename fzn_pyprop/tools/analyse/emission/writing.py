"""Chooses the patterns that get a constraint, and puts the file together."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import wrap

from fzn_pyprop.printable import visible
from fzn_pyprop.tools.analyse.analysis import Analysis, Finding
from fzn_pyprop.tools.analyse.emission import dominances
from fzn_pyprop.tools.analyse.emission.comparisons import compared_arrays
from fzn_pyprop.tools.analyse.emission.images import size_of
from fzn_pyprop.tools.analyse.emission.layout import WIDTH, Body, enclosed, only_if, wrapped
from fzn_pyprop.tools.analyse.emission.symmetries import seems_all_different, symmetry_constraint
from fzn_pyprop.tools.analyse.guards import Guard, Names, guard_of, rule_of
from fzn_pyprop.tools.analyse.patterns import Swap, without_rule
from fzn_pyprop.tools.analyse.proof.library import IMPURE
from fzn_pyprop.tools.analyse.source import Source
from fzn_pyprop.tools.analyse.submodels import WHOLE
from fzn_pyprop.tools.analyse.wording import sentence
from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.language import nodes as n
from fzn_pyprop.tools.language.printing import quoted
from fzn_pyprop.tools.language.scopes import free_names
from fzn_pyprop.tools.minizinc import run_minizinc

_GLOBALS = re.compile(r"\b((?:in|de)creasing|lex_lesseq|lex_chain_(?:less|greater)eq|value_precede(?:_chain)?)\(")
_BUILT_IN = re.compile(r"\b(reverse|set2array)\(")
_NOT_PROVED = "it was only checked; --unproved writes it"


@dataclass(eq=False)
class _Block:
    finding: Finding
    guard: Guard
    body: Body
    text: str
    """The body under its tests."""


def breaking_constraints(analysis: Analysis, unproved_too: bool) -> str:
    """Also notes in each finding why it was left out."""
    for finding in analysis.findings:
        finding.left_out = _obstacle(analysis, finding, unproved_too)
    blocks = [_block(analysis, each) for each in analysis.findings if each.left_out is None]
    for block in blocks:
        is_large = block.body.degree > dominances.MOST_DEGREE
        block.finding.left_out = dominances.OUT_OF_PROPORTION if is_large else _clash(analysis.source, block)
    blocks = [each for each in blocks if each.finding.left_out is None]
    if blocks and _complaint(analysis, blocks):
        for block in blocks:
            block.finding.left_out = _complaint(analysis, [block])
    for block in reversed(blocks):
        others = [each for each in blocks if each is not block and each.finding.left_out is None]
        if block.finding.left_out is None and any(_implies(each, block) for each in others):
            block.finding.left_out = "another constraint in the file implies it"
        elif block.finding.left_out is None and any(_does_much_the_same(analysis.source, e, block) for e in others):
            block.finding.left_out = "in a permutation, the swaps of indices do much the same at less cost"
    return _file(analysis, [each for each in blocks if each.finding.left_out is None])


def _obstacle(analysis: Analysis, finding: Finding, unproved_too: bool) -> str | None:
    source, pattern = analysis.source, finding.pattern
    if refuting := [name for name, verdict in finding.checks.items() if verdict == "refuted"]:
        return f"it was refuted on {refuting[0]}"
    if finding.proof.obstacle and isinstance(pattern, Swap) and pattern.rule is None:
        return "it was only checked, and no rule was found that gives the classes from the data"
    if finding.proof.obstacle and not unproved_too:
        return _NOT_PROVED
    if not (compared := [source.decisions[name] for name in compared_arrays(analysis, finding)]):
        return "variables whose image is not known come earlier in the order"
    moved = [source.decisions[name] for name, _ in pattern.axes]
    if unbounded := [each.name for each in moved if (each.is_set or each.is_optional) and not each.domain]:
        return f"{unbounded[0]} has no one declared domain"
    if unsteady := [each.name for each in moved if not IMPURE.isdisjoint(free_names(each.type))]:
        return f"the declaration of {unsteady[0]} may mean something else when it is read again"
    if finding.submodel == WHOLE:
        return None
    if {each.name for each in moved}.isdisjoint({next(iter(analysis.order)), *source.reach(source.objective)}):
        return "it moves neither what the objective reads nor what is searched first"
    return "it moves only floats" if compared[0].is_float else dominances.obstacle(source, finding)


def _block(analysis: Analysis, finding: Finding) -> _Block:
    source = analysis.source
    guard = guard_of(source, finding.pattern, finding.proof)
    write = symmetry_constraint if finding.submodel == WHOLE else dominances.dominance_constraint
    body = write(analysis, finding, guard)
    moved = [source.decisions[name] for name, _ in finding.pattern.axes]
    # An empty set has no ends. Only an optional variable can do without values.
    needs_ends = any(getattr(part, "name", "") == "min" for each in guard.tests for part in n.descendants(each))
    tests = [f"length({quoted(moved[0].name)}) > 0"] * bool(needs_ends and moved[0].dimensions)
    domains = [each.domain for each in moved if each.is_optional and not isinstance(each.domain, n.Range)]
    tests += [f"{size_of(each)} > 0" for each in domains if each]
    return _Block(finding, guard, body, only_if([*tests, *body.limits, *guard.spelled_tests], body.text))


def _clash(source: Source, block: _Block) -> str | None:
    own = [name for each in (_GLOBALS, _BUILT_IN) for name in each.findall(block.text) if name in source.functions]
    return f"the model has its own {own[0]}, which the constraint needs from the library" if own else None


def _implies(block: _Block, other: _Block) -> bool:
    """With more set aside, a constraint speaks of the same images, and of all those that the other does."""
    if block.text == other.text:
        return True
    finding, narrower = block.finding, other.finding
    is_wider = narrower.submodel.without_item is None and finding.submodel not in (WHOLE, narrower.submodel)
    # What is written only for small instances, or small bounds, does not stand for what is written for all.
    goes_as_far = block.body.degree <= other.body.degree and set(block.body.limits) <= set(other.body.limits)
    has_all_images = not (other.body.degree and narrower.submodel.without_item is None and not other.guard.pair_tests)
    is_alike = (
        without_rule(finding.pattern) == without_rule(narrower.pattern) and finding.followers == narrower.followers
    )
    return is_wider and is_alike and goes_as_far and has_all_images and block.guard.follows_from(other.guard)


def _does_much_the_same(source: Source, block: _Block, other: _Block) -> bool:
    """To swap two values of a permutation is to swap the entries that hold them."""
    name = other.finding.pattern.axes[0][0]
    indices, values = (without_rule(Swap(((name, number),))) for number in (0, 1))
    is_pair = without_rule(block.finding.pattern) == indices and without_rule(other.finding.pattern) == values
    is_alike = block.finding.submodel == other.finding.submodel != WHOLE and block.guard.follows_from(other.guard)
    is_list = source.decisions[name].dimensions == 1
    return is_pair and is_alike and is_list and not block.guard.pair_tests and seems_all_different(source, name)


def _complaint(analysis: Analysis, blocks: Sequence[_Block]) -> str | None:
    """Some expressions, such as a `let` with a free variable, are allowed in a constraint and not in a condition."""
    instance = analysis.instances[-1]
    # Were they marked and ignored, MiniZinc would not flatten them.
    lines = [*_includes(blocks), *[f"constraint {each.text};" for each in blocks]]
    # Other solvers lack the reified globals that pyprop has.
    library = ["-G", "std"] * any(each.finding.submodel != WHOLE for each in blocks)
    with TemporaryDirectory(prefix="pyprop-") as folder:
        path = Path(folder, "breaking.mzn")
        path.write_text("\n".join(lines), encoding="utf-8")
        flags = [*library, "-c", "--fzn", str(Path(folder, "model.fzn")), "--no-output-ozn"]
        try:
            files = [analysis.source.file, str(path), *instance.files]
            run_minizinc(flags, files, instance.definitions, minizinc=analysis.source.minizinc)
        except ToolError as error:
            return f"MiniZinc rejects its constraint: {str(error).partition(': ')[2]}"
    return None


def _includes(blocks: Sequence[_Block]) -> list[str]:
    names = {name for each in blocks for name in _GLOBALS.findall(each.text)}
    return [f'include "{name}.mzn";' for name in sorted(names)]


def _file(analysis: Analysis, blocks: Sequence[_Block]) -> str:
    source = analysis.source
    order = [f"{name} ({'large' if down else 'small'} values first)" for name, down in analysis.order.items()]
    # The switch that turns off the model's own breaking would turn off a marked constraint too.
    is_marked = not any(each.guard.replaces_own_breaking for each in blocks)
    head = [
        f"Written by `pyprop analyse` for {source.file}. Write it anew if the model changes.",
        "The constraints keep satisfiability and the optimum, and any of them may be deleted.",
        f"The order of solutions: {', then '.join(['the objective'] * bool(source.objective) + order)}.",
    ]
    if not is_marked:
        head.append("To replace the model's own breaking, add -D mzn_ignore_symmetry_breaking_constraints=true.")
    lines = [*[line for each in head for line in _comment(each)], *_includes(blocks)]
    for block in blocks:
        opening, closing = ("constraint symmetry_breaking_constraint(", ");") if is_marked else ("constraint ", ";")
        lines += ["", f"% {visible(_title(source, block))}", wrapped(enclosed(opening, block.text, closing))]
    unproved = [each for each in analysis.findings if each.proof.obstacle and each.left_out and each.submodel == WHOLE]
    notes = [f"Left out, as it was only checked: {sentence(each, source)}." for each in unproved]
    return "\n".join([*lines, *[""] * bool(notes), *[line for each in notes for line in _comment(each)]]) + "\n"


def _comment(text: str) -> list[str]:
    return [f"% {line}" for line in wrap(visible(text), WIDTH - 2, break_long_words=False, break_on_hyphens=False)]


def _title(source: Source, block: _Block) -> str:
    finding, submodel = block.finding, block.finding.submodel
    if isinstance(finding.pattern, Swap) and not finding.proof.obstacle and block.guard.pair_tests:
        # The constraint follows the proof, and not the rule that the instances suggested.
        finding = replace(finding, pattern=replace(finding.pattern, rule=rule_of(block.guard, Names(source))))
    text = block.body.meaning or sentence(finding, source)
    if submodel != WHOLE and not block.body.meaning:
        place = submodel.place
        item = [f"line {place.line}" if Path(place.file) == Path(source.file) else str(place)] if place else []
        text = f"but for {' and '.join(['the objective'] * submodel.without_objective + item)}, {text}"
    text = text if text.split()[0].rstrip(",") in source.decisions else text[0].upper() + text[1:]
    return f"{text}." + " NOT PROVED: it may fail on other data." * bool(finding.proof.obstacle)
