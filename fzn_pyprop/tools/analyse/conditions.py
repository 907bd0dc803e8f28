"""MiniZinc for "this image is a solution, and a better one", from the text of what was set aside."""

import re
from itertools import pairwise

from fzn_pyprop.tools.analyse.images import prefixed, rebuilt
from fzn_pyprop.tools.analyse.items import Tokens, spell
from fzn_pyprop.tools.analyse.source import Source, body_of
from fzn_pyprop.tools.analyse.submodels import Submodel

_PLAIN_WORDS = """
    abs array1d array2d array3d array4d arrayXd assert bool2int card ceil clause col count diff div else elseif enum2int
    enum_next enum_prev exists floor forall if iffall in index_set index_set_1of2 index_set_2of2 index_set_1of3
    index_set_2of3 index_set_3of3 intersect length max min mod not nvalue pow product reverse round row set2array show
    subset sum superset symdiff then to_enum union where xor xorall array_union array_intersect constraint var of
"""
_PLAIN = frozenset(_PLAIN_WORDS.split())
"""What may stand before a bracket. A global would have to be reified, and `lb` or `dom` would differ for the image."""
_EXPONENT = re.compile(r"\d+[eE]\d*")


def obstacle(source: Source, submodel: Submodel, followers: frozenset[str]) -> str | None:
    """Why what was set aside cannot be said of an image; None if it can."""
    aside = submodel.set_aside(source)
    if submodel.without_item and not source.objective and len(source.constraints) == 1:
        return "its condition would be the whole model"
    words = source.reach(*aside)
    if unknown := sorted(words & followers):
        return f"what was set aside reads {unknown[0]}, whose image is not known"
    texts: list[Tokens] = [*aside, *(source.defined[name].value for name in words & source.defined.keys())]
    for name in sorted(words & source.functions.keys()):
        for item in source.functions[name]:
            used = {token.text for token in item.tokens}
            used -= {after.text for colon, after in pairwise(item.tokens[: item.find("=")]) if colon.text == ":"}
            if read := sorted(used & {*source.decisions, *source.defined}):
                return f"{name} reads {read[0]} directly, so it cannot be applied to an image"
            if item.find("=") is None or "promise_total" in used:
                return f"{name} may not be safe in a condition"
            texts.append(item.tokens)
    if any(source.declarations[name].is_float for name in words & source.declarations.keys()) or any(
        map(_has_float, texts)
    ):
        return "what was set aside has floats, whose negation would lose the solutions within the strict margin"
    calls = {word.text for text in texts for word, after in pairwise(text) if after.text == "("}
    if others := sorted(name for name in calls - _PLAIN - source.functions.keys() if name.isidentifier()):
        return f"it would put {others[0]} inside a condition"
    return None


def _has_float(text: Tokens) -> bool:
    """A literal such as 2.5 is three tokens."""
    return any(
        after.text in ("/", "float") or (word.text.isdigit() and after.text == ".") or _EXPONENT.fullmatch(after.text)
        for word, after in pairwise(text)
    )


def objective_declaration(source: Source) -> str:
    return f"var int: pyprop_objective = {spell(source.objective)};"


def beats_predicate(name: str, source: Source, submodel: Submodel, moved: list[str]) -> str:
    """Takes the image of each moved array, and whether the image comes first among equals.

    The images hide the model's variables, and whatever is defined from them is defined again with its declared domain.
    So an image for which a function is undefined, or a bound is exceeded, makes the predicate false.
    """
    parameters = [f"array[int] of var int: {prefixed(each, 'image')}" for each in moved]
    variables = [source.decisions[each] for each in moved]
    outer = [
        f"{spell(each.type)}: {prefixed(each.name, 'new')} = {rebuilt(each, prefixed(each.name, 'image'))};"
        for each in variables
    ]
    inner = [f"{spell(each.type)}: {each.name} = {prefixed(each.name, 'new')};" for each in variables]
    defined = source.in_order_of_use(source.reach(*submodel.set_aside(source)) & source.defined.keys())
    inner += [f"{spell(each.type)}: {each.name} = {spell(each.value)};" for each in defined]
    wins = "pyprop_first"
    if source.objective:
        sides = [f"({spell(source.objective)})", "pyprop_objective"][:: 1 if source.maximize else -1]
        wins = f"{sides[0]} + bool2int(pyprop_first) > {sides[1]}"
    if submodel.without_item:
        wins = f"({spell(body_of(submodel.without_item))})\n    /\\ {wins}"
    lets = "".join("let {\n" + "".join(f"    {line}\n" for line in each) + "  } in " for each in (outer, inner) if each)
    return f"predicate {name}({', '.join([*parameters, 'var bool: pyprop_first'])}) =\n  {lets}{wins};"
