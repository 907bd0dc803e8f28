"""Writes the breaking constraints. Each says that no image beats the solution in one order, so all hold together."""

from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

from fzn_pyprop.tools.analyse import conditions, images
from fzn_pyprop.tools.analyse.analysis import Analysis, Finding
from fzn_pyprop.tools.analyse.images import set_along
from fzn_pyprop.tools.analyse.patterns import Swap, Transpose
from fzn_pyprop.tools.analyse.rules import Key, Rule
from fzn_pyprop.tools.analyse.source import Source
from fzn_pyprop.tools.analyse.submodels import WHOLE
from fzn_pyprop.tools.analyse.wording import heading, reverses_stretches, sentence
from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.minizinc import run_minizinc

_LIBRARY = """\
include "lex_lesseq.mzn";

function int: pyprop_swap(int: a, int: b, int: v) = if v = a then b elseif v = b then a else v endif;
function int: pyprop_reverse(int: a, int: b, int: v) = if v in a..b then a + b - v else v endif;
function set of int: pyprop_hull(set of int: s) = if s = {} then s else min(s)..max(s) endif;
function set of int: pyprop_least(set of int: s) = if s = {} then s else {min(s)} endif;
predicate pyprop_in_order(array[int] of var int: s, array[int] of var int: t) =
  if length(s) = 0 then true else lex_lesseq(s, t) endif;
"""
_FOR_FLOATS = """\
predicate pyprop_first_in_order(array[int] of var float: s, array[int] of var float: t) =
  if length(s) = 0 then true else s[1] <= t[1] endif;
"""


def breaking_constraints(analysis: Analysis) -> str:
    """Also notes in each finding why it was left out."""
    for finding in analysis.findings:
        finding.left_out = _obstacle(analysis, finding)
    chosen = [each for each in analysis.findings if each.left_out is None]
    if chosen and _complaint(analysis, chosen):
        for finding in chosen:
            finding.left_out = _complaint(analysis, [finding])
    return _file(analysis, [each for each in chosen if each.left_out is None])


def _obstacle(analysis: Analysis, finding: Finding) -> str | None:
    if refuting := [name for name, verdict in finding.checks.items() if verdict == "refuted"]:
        return f"it was refuted on {refuting[0]}"
    if isinstance(finding.pattern, Swap) and finding.pattern.rule is None:
        return "no rule was found that gives the classes from the data"
    if not _compared(analysis, finding):
        return "variables whose image is not known come earlier in the order"
    if finding.submodel == WHOLE:
        return None
    if _compares_floats(analysis, finding):
        return "it moves only floats"
    return conditions.obstacle(analysis.source, finding.submodel, finding.followers)


def _complaint(analysis: Analysis, findings: list[Finding]) -> str | None:
    """Some expressions, such as a `let` with a free variable, are allowed in a constraint and not in a condition."""
    instance = analysis.instances[-1]
    with TemporaryDirectory(prefix="pyprop-") as folder:
        path = Path(folder, "breaking.mzn")
        path.write_text(_file(analysis, findings), encoding="utf-8")
        flags = ["-c", "--fzn", str(Path(folder, "model.fzn")), "--no-output-ozn"]
        try:
            run_minizinc(flags, [analysis.source.file, str(path), *instance.files], instance.definitions)
        except ToolError as error:
            return f"MiniZinc rejects its constraint: {str(error).partition(': ')[2]}"
    return None


def _compared(analysis: Analysis, finding: Finding) -> list[str]:
    """The moved arrays in the common order, as far as the image is known. Floats are compared only if first."""
    known = takewhile(lambda name: name not in finding.followers, analysis.order)
    moved = [name for name in known if any(name == array for array, _ in finding.pattern.axes)]
    return list(takewhile(lambda name: not analysis.source.decisions[name].is_float, moved)) or moved[:1]


def _compares_floats(analysis: Analysis, finding: Finding) -> bool:
    """Then only in the first pair: a tie between floats cannot be told from a difference within the strict margin."""
    return analysis.source.decisions[_compared(analysis, finding)[0]].is_float


def _file(analysis: Analysis, findings: list[Finding]) -> str:
    source = analysis.source
    order = [f"{name} ({'large' if down else 'small'} values first)" for name, down in analysis.order.items()]
    lines = [
        f"% Symmetry and dominance breaking for {source.file}, written by `pyprop analyse`.",
        f"% The patterns were checked only on {', '.join(each.name for each in analysis.instances)}.",
        "% Where they hold, the constraints keep satisfiability and the optimum, and any of them may be deleted.",
        f"% The order of solutions: {', then '.join(['the objective'] * bool(source.objective) + order)}.",
        _LIBRARY + _FOR_FLOATS * any(_compares_floats(analysis, each) for each in findings),
    ]
    axes = {axis for finding in findings for axis in finding.pattern.axes}
    for name, variable in source.decisions.items():
        if used := {number for array, number in axes if array == name}:
            numbers = sorted(used | set(range(images.index_count(variable))))
            lines += [*(images.axis_declaration(variable, each) for each in numbers), images.copy_declaration(variable)]
    if any(each.submodel.without_objective for each in findings):
        lines.append(conditions.objective_declaration(source))
    for number, finding in enumerate(analysis.findings, 1):
        if finding in findings or finding.left_out:
            lines += ["", f"% {heading(finding.submodel)}:", f"% {sentence(finding, source)}"]
            lines += [f"% Left out: {finding.left_out}"] if finding.left_out else _block(analysis, finding, number)
    return "\n".join(lines) + "\n"


def _block(analysis: Analysis, finding: Finding, number: int) -> list[str]:
    pattern, source = finding.pattern, analysis.source
    lines, loops = [], {"": ""}
    if isinstance(pattern, Swap) and pattern.rule:
        values, alike = f"pyprop_values_{number}", f"pyprop_alike_{number}"
        common = " intersect ".join(map(set_along, pattern.axes))
        if len(pattern.axes) > 1:
            lines.append(f"set of int: pyprop_common_{number} = {common};")
            common = f"pyprop_common_{number}"
        lines.append(f"set of int: {values} = {_members(pattern.rule, common)};")
        partners = f"c in {values} where a < c"
        if keys := pattern.rule.keys:
            tests = " /\\ ".join(_agreement(key, source, common) for key in keys)
            lines.append(f"test {alike}(int: pyprop_a, int: pyprop_b) = {tests};")
            partners += f" /\\ {alike}(a, c)"
        # Swaps of neighbours generate a symmetry's group. Whether a dominance applies differs from pair to pair.
        all_pairs = finding.submodel != WHOLE and bool(keys or source.objective)
        partners = f"{{c | {partners}}}" if all_pairs else f"pyprop_least({{c | {partners}}})"
        rows = "" if pattern.within is None else f"row in {set_along((pattern.axes[0][0], pattern.within))}, "
        loops = {"pyprop_swap": f"{rows}a in {values}, b in {partners}"}
        if reverses_stretches(finding):
            loops["pyprop_reverse"] = f"a, b in {values} where a + 2 < b /\\ a..b subset {values}"
    moved = list(dict.fromkeys(name for name, _ in pattern.axes))
    read = [name for name in moved if name in source.reach(*finding.submodel.set_aside(source))]
    beats = f"pyprop_beats_{number}"
    if finding.submodel != WHOLE:
        lines.append(conditions.beats_predicate(beats, source, finding.submodel, read))
    for function, loop in loops.items():
        each = {name: images.image_of(source.decisions[name], pattern, function) for name in moved}
        sides: tuple[list[str], list[str]] = ([], [])
        for name in _compared(analysis, finding):
            is_descending, image = analysis.order[name], each[name]
            sides[is_descending].append(image.own_key)
            sides[not is_descending].append(image.image_key)
        in_order = "pyprop_first_in_order" if _compares_floats(analysis, finding) else "pyprop_in_order"
        body = f"{in_order}(\n    " + ",\n    ".join(" ++\n    ".join(side) for side in sides) + ")"
        if finding.submodel != WHOLE:
            arguments = "".join(f"\n    {each[name].entries}," for name in read)
            body = f"not {beats}({arguments}\n    not {body})"
        if isinstance(pattern, Transpose):
            fits = " /\\ ".join(f"card({set_along(one)}) = card({set_along(other)})" for one, other in pattern.pairs())
            body = f"if {fits} then {body} else true endif"
        lines.append(f"constraint forall({loop})(\n  {body});" if loop else f"constraint {body};")
    return lines


def _members(rule: Rule, common: str) -> str:
    if rule.listed:
        return f"{{{', '.join(map(str, rule.listed))}}} intersect {common}"
    tests = [f"v > min({common})"] * rule.skip_first + [f"v < max({common})"] * rule.skip_last
    where = " /\\ ".join(tests)
    return f"{{v | v in {common} where {where}}}" if tests else common


def _agreement(key: Key, source: Source, common: str) -> str:
    name = key.parameter

    def of(value: str) -> str:
        if key.kind in ("mod", "div"):
            return f"({value} - min({common})) {key.kind} {name}"
        enum = source.declarations[name].facts["dims"][key.kind == "column"]
        index = value if enum == "int" else f"to_enum({enum}, {value})"
        return {"entry": f"{name}[{index}]", "row": f"row({name}, {index})", "column": f"col({name}, {index})"}[
            key.kind
        ]

    return f"{of('pyprop_a')} = {of('pyprop_b')}"
