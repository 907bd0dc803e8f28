"""Rewrite a constraint item so that each of its parts holds, in each turn of the loops around it, only if selected.

A part `c` becomes `pyprop_selector(number, label) -> c`. The label has the value of each loop's variable and then the
constraint's name, with a tab after each value. So MiniZinc itself runs the loops, and words the enums.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from fzn_pyprop.tools.explain.source import Source, is_inferred
from fzn_pyprop.tools.language import nodes as n
from fzn_pyprop.tools.language.printing import spell
from fzn_pyprop.tools.language.types import is_variable, value_types

_TRANSPARENT = ("symmetry_breaking_constraint", "redundant_constraint", "implied_constraint")
_NAMING = ("constraint_name", "expression_name", "mzn_constraint_name", "mzn_expression_name")
_TAB, _STRING = n.String(("\\t",)), n.Type("string")
_VALUES, _NAME = "pyprop_values", "pyprop_name"


class Part(NamedTuple):
    item: int
    """Its place among the constraint items."""
    loops: tuple[str, ...]
    body: n.Expression
    is_called: bool
    """It stands in a predicate."""


@dataclass(frozen=True)
class _Context:
    varying: frozenset[str]
    name: n.Expression
    loops: tuple[str, ...] = ()
    values: tuple[n.Expression, ...] = ()
    """Pieces of the label."""
    bound: frozenset[str] = frozenset()
    """The names that those read, which therefore must not be hidden."""
    callers: tuple[str, ...] = ()


class Guarding:
    """If the selectors `are_fixed`, a part that is selected is flattened just as if it had no guard."""

    def __init__(self, source: Source, are_fixed: bool) -> None:
        self.parts: list[Part] = []
        self.texts: list[str] = []
        """For each constraint item, the items that stand for it."""
        self._source, self._are_fixed = source, are_fixed
        self._fresh = 0
        for item in source.constraints:
            self._predicates: list[n.Item] = []
            body = self._guard(item.body, _Context(frozenset(source.varying), item.name or n.String(())))
            self.texts.append("".join(f"{spell(each)};\n" for each in [*self._predicates, n.Constraint(body)]))

    def _guard(self, node: n.Expression, context: _Context) -> n.Expression:
        """With every selector false, the result is true."""
        match node:
            case n.Annotated(inner, annotations):
                names = [name for name in map(_name_in, annotations) if name]
                others = tuple([each for each in annotations if not _name_in(each)])
                if names:
                    inner = n.Annotated(inner, others) if others else inner
                    return self._guard(inner, replace(context, name=names[0]))
                first = len(self.parts)
                guarded = self._guard(inner, context)
                if len(self.parts) != first + 1 or self.parts[first].body is not inner:
                    return n.Annotated(guarded, annotations)
                del self.parts[first]  # An annotation on a global picks its propagation, and so stays with it.
            case n.Binary("/\\"):
                return _all_of([self._guard(each, context) for each in _conjuncts(node)])
            case n.Call("forall" | "assume", (n.ArrayLiteral(elements),)) if not _is_indexed(*elements):
                return _all_of([self._guard(each, context) for each in elements])
            case n.Call("forall" | "assume", (n.Comprehension(body, generators, False),)) if not _is_indexed(
                body
            ) and context.bound.isdisjoint([name for g in generators for name in g.names]):
                generators, inner_context = self._enter(generators, context)
                return n.Call("forall", (n.Comprehension(self._guard(body, inner_context), generators),))
            case n.Call("assume", arguments) if "assume" not in self._source.functions:
                return self._part(n.Call("forall", arguments), context)
            case n.Call(name, (inner,)) if name in _TRANSPARENT:
                return n.Call(name, (self._guard(inner, context),))
            case n.Binary("->", condition, inner) if self._has_loop(inner):
                return n.Binary("->", condition, self._guard(inner, context))
            case n.If(branches, otherwise) if self._has_loop(node):
                guarded_branches = tuple([(test, self._guard(value, context)) for test, value in branches])
                return n.If(guarded_branches, otherwise and self._guard(otherwise, context))
            case n.Let(items, inner) if self._only_names_parameters(items, context):
                names_here = {each.name for each in items if isinstance(each, n.Declaration)}
                return n.Let(items, self._guard(inner, replace(context, varying=context.varying - names_here)))
            case n.Call() if predicate := self._predicate_to_enter(node, context):
                return self._call(predicate, node, context)
        return self._part(node, context)

    def _part(self, body: n.Expression, context: _Context) -> n.Expression:
        self.parts.append(Part(len(self.texts), context.loops, body, bool(context.callers)))
        label = _joined(*context.values, context.name)
        selector = n.Call("pyprop_selector", (n.Integer(len(self.parts)), label))
        return n.If(((selector, body),), n.Boolean(True)) if self._are_fixed else n.Binary("->", selector, body)

    def _enter(
        self, generators: tuple[n.Generator, ...], context: _Context
    ) -> tuple[tuple[n.Generator, ...], _Context]:
        rewritten: list[n.Generator] = []
        for generator in generators:
            varies = self._source.varies(generator.source, context.varying)
            names = frozenset(generator.names)
            context = replace(context, varying=context.varying | names if varies else context.varying - names)
            if generator.is_assignment:
                rewritten.append(generator)
            elif not varies:
                rewritten.append(generator)
                for name in generator.names:
                    context = context if name == "_" else _with_loop(context, name, n.Call("show", (n.Name(name),)))
            else:
                collection = self._fresh_name("collection")
                rewritten.append(n.Generator((collection.name,), generator.source, None, True))
                for name in generator.names:
                    key = self._fresh_name("key")
                    rewritten.append(n.Generator((key.name,), n.Call("pyprop_keys", (collection,))))
                    if name != "_":
                        rewritten.append(n.Generator((name,), n.Call("pyprop_entry", (collection, key)), None, True))
                        word, shown = n.Call("pyprop_key_word", (collection,)), n.Call("show", (key,))
                        context = _with_loop(context, name, word, shown)
                rewritten[-1] = replace(rewritten[-1], where=generator.where)
        return tuple(rewritten), context

    def _only_names_parameters(self, items: tuple[n.Declaration | n.Constraint, ...], context: _Context) -> bool:
        """The domain or the definition of a variable would be a constraint outside every guard."""
        return all(
            isinstance(item, n.Declaration)
            and item.name not in context.bound
            and not self._source.varies(item, context.varying)
            for item in items
        )

    def _has_loop(self, root: n.Node, callers: tuple[str, ...] = ()) -> bool:
        """Only then is it worth taking apart."""
        for name in {each.name for each in n.descendants(root) if isinstance(each, n.Call)}.difference(callers):
            bodies = [each.body for each in self._source.functions.get(name, ()) if each.body]
            if name == "forall" or any(self._has_loop(body, (*callers, name)) for body in bodies):
                return True
        return False

    def _predicate_to_enter(self, call: n.Call, context: _Context) -> n.Function | None:
        """One of the model's own, unless passing the arguments to it could be a constraint."""
        source = self._source
        predicate, *overloads = source.functions.get(call.name, [None])
        if predicate is None or overloads or predicate.keyword != "predicate" or call.name in context.callers:
            return None
        is_plain = not (predicate.annotations or predicate.captured or call.keywords)
        if not (is_plain and predicate.body and len(call.arguments) == len(predicate.parameters)):
            return None
        types = [each for parameter in predicate.parameters for each in value_types(source.resolved(parameter.type))]
        domains = [each.base for each in types if isinstance(each.base, n.Expression)]
        are_enums = all(isinstance(each, n.Name) and each.name in source.enums for each in domains)
        are_total = all(self._is_total(each, context) for each in call.arguments)
        return predicate if are_enums and are_total and self._has_loop(predicate.body) else None

    def _is_total(self, node: n.Expression, context: _Context) -> bool:
        match node:
            case n.Access(array, indices):
                is_fixed = not any(self._source.varies(each, context.varying) for each in indices)
                return is_fixed and self._is_total(array, context)
            case n.Name():
                return True
        return not self._source.varies(node, context.varying)

    def _call(self, predicate: n.Function, call: n.Call, context: _Context) -> n.Expression:
        """Of a guarded copy, which takes the label so far."""
        assert predicate.body
        source, parameters = self._source, predicate.parameters
        varying = source.varying - {each.name for each in parameters}
        varying |= {
            each.name for each in parameters if is_variable(source.resolved(each.type)) or is_inferred(each.type)
        }
        callers = (*context.callers, call.name)
        inner = _Context(frozenset(varying), n.Name(_NAME), context.loops, (n.Name(_VALUES),), frozenset(), callers)
        name = self._fresh_name("predicate").name
        parameters += (n.Declaration(_STRING, _VALUES), n.Declaration(_STRING, _NAME))
        body = self._guard(predicate.body, inner)
        self._predicates.append(replace(predicate, name=name, parameters=parameters, body=body))
        return n.Call(name, (*call.arguments, _joined(*context.values), context.name))

    def _fresh_name(self, kind: str) -> n.Name:
        self._fresh += 1
        return n.Name(f"pyprop_{kind}_{self._fresh}")


def _with_loop(context: _Context, name: str, *shown: n.Expression) -> _Context:
    values, bound = (*context.values, *shown, _TAB), context.bound | {name}
    while name in context.loops:
        name += "'"
    return replace(context, loops=(*context.loops, name), values=values, bound=bound)


def _name_in(annotation: n.Expression) -> n.Expression | None:
    match annotation:
        case n.String():
            return annotation
        case n.Call(name, (text,)) if name in _NAMING:
            return text
    return None


def _conjuncts(node: n.Binary) -> list[n.Expression]:
    """Of a chain, which may be too long for recursion. They keep their annotations."""
    found = []
    while isinstance(node.left, n.Binary) and node.left.operator == "/\\":
        found.append(node.right)
        node = node.left
    return [node.left, node.right, *reversed(found)]


def _is_indexed(*elements: n.Expression) -> bool:
    return any(isinstance(each, n.Indexed) for each in elements)


def _all_of(parts: list[n.Expression]) -> n.Expression:
    return n.Call("forall", (n.ArrayLiteral(tuple(parts)),))


def _joined(*texts: n.Expression) -> n.Expression:
    return texts[0] if len(texts) == 1 else n.Call("concat", (n.ArrayLiteral(texts),))
