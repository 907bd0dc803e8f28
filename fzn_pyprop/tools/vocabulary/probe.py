"""What only the data settles, such as the members of an enum. MiniZinc is asked to print it while it flattens."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.installation import Location
from fzn_pyprop.tools.language import nodes as n
from fzn_pyprop.tools.language.printing import quoted, spell
from fzn_pyprop.tools.minizinc import Compiled, compile_model
from fzn_pyprop.tools.vocabulary.labels import Label, Vocabulary

_MARK = "pyprop-probe"
_ANSWER = re.compile(rf"{_MARK} (\d+) (.*)")
_EACH = "pyprop_each"


@dataclass
class Answers:
    members: dict[str, list[str]] = field(default_factory=dict)
    """Of each enum that names them."""
    sizes: dict[n.Expression | None, int] = field(default_factory=dict)
    """Of the extent of each label."""
    index_sets: dict[str, list[range]] = field(default_factory=dict)
    """Of each array of variables."""
    entries: dict[str, list[str]] = field(default_factory=dict)
    """Of each array that may not be printed: the FlatZinc's name for each variable, or a constant."""

    def member(self, label: Label, value: int) -> str:
        members = self.members.get(label.enum or "", ())
        return members[value - 1] if 1 <= value <= len(members) else str(value)


def probed(
    vocabulary: Vocabulary, files: Sequence[str], definitions: Sequence[str], minizinc: Location
) -> tuple[Compiled, Answers]:
    """The questions add nothing to the FlatZinc. If MiniZinc rejects one, none is answered. Raises ToolError."""
    questions = list(_questions(vocabulary))
    text = "".join(
        f'constraint forall({_EACH} in {over})(trace("{_MARK} {number} " ++ show({asked}) ++ "\\n", true));\n'
        for number, (_, _, over, asked) in enumerate(questions)
    )
    with TemporaryDirectory(prefix="pyprop-") as folder:
        path = Path(folder, "pyprop-probe.mzn")
        path.write_text(text, encoding="utf-8")
        try:
            compiled = compile_model([*files, str(path)], definitions, minizinc=minizinc)
        except ToolError:
            return compile_model(files, definitions, minizinc=minizinc), Answers()
    answers = Answers()
    for number, answer in _ANSWER.findall(compiled.printed):
        match questions[int(number)][:2]:
            case "member", str(enum) if not answer.startswith("to_enum("):
                answers.members.setdefault(enum, []).append(answer)
            case "member", str(enum):
                members = answers.members.setdefault(enum, [])
                members.append(str(len(members) + 1))
            case "size", n.Expression() as extent:
                answers.sizes[extent] = int(answer)
            case "index set", str(name):
                low, size = map(int, answer.strip("[]").split(","))
                answers.index_sets.setdefault(name, []).append(range(low, low + size))
            case "entry", str(name):
                answers.entries.setdefault(name, []).append(answer)
    return compiled, answers


def _questions(vocabulary: Vocabulary) -> Iterator[tuple[str, str | n.Expression, str, str]]:
    """Each has its kind, its subject, a collection, and what to print for each of that."""
    labels = vocabulary.all_labels()
    for enum in dict.fromkeys(label.enum for label in labels if label.enum):
        yield "member", enum, quoted(enum), _EACH
    for extent in dict.fromkeys(label.extent for label in labels if label.noun and label.extent):
        yield "size", extent, f"[card({spell(extent)})]", _EACH
    chosen = {n.Name("add_to_output"), n.Name("no_output")}
    prints_all = all(chosen.isdisjoint(each.annotations) for each in vocabulary.declarations.values())
    for name in vocabulary.variables():
        declaration = vocabulary.declarations[name]
        parts = vocabulary.parts(declaration.type)
        array = next((each for each in parts if isinstance(each, n.ArrayType) or not _is_named(each)), None)
        if not isinstance(array, n.ArrayType):
            continue
        count = len(array.indices)
        for number in range(1, count + 1):
            index_set = f"index_set{f'_{number}of{count}' * (count > 1)}({quoted(name)})"
            ends = f"[if card({_EACH}) = 0 then 1 else 0 + min({_EACH}) endif, card({_EACH})]"
            yield "index set", name, f"[{index_set}]", ends
        is_plain = not any(isinstance(each, n.Type) and (each.is_optional or _is_compound(each)) for each in parts)
        if is_plain and (declaration.value or not prints_all):
            yield "entry", name, _entries(vocabulary, name), _EACH


def _entries(vocabulary: Vocabulary, name: str) -> str:
    """Without their enum, as MiniZinc shows a variable of one only when it is fixed."""
    entries = f"array1d({quoted(name)})"
    if not any(label.enum for label in vocabulary.labels(name)[-1:]):
        return entries
    parts = vocabulary.parts(vocabulary.declarations[name].type)
    is_set = any(isinstance(each, n.Type) and each.is_set for each in parts)
    return f"(let {{ array[int] of var {'set of ' * is_set}int: {_EACH} = {entries} }} in {_EACH})"


def _is_named(declared: n.Type) -> bool:
    return isinstance(declared.base, n.Name)


def _is_compound(declared: n.Type) -> bool:
    return isinstance(declared.base, n.Fields | n.Concatenation)
