"""Extrema, products, powers and division."""

import cython

from fzn_pyprop.kernel.atoms import TRUE
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.families.envelopes import limit_by_cases, limit_by_hull, note_function, signed_bounds
from fzn_pyprop.model.kinds.integers import power, quotient
from fzn_pyprop.model.problem import Constraint, Term


def relax_abs(builder: Builder, constraint: Constraint) -> None:
    x, result = constraint.args
    low, high = builder.terms.lb(x), builder.terms.ub(x)
    corners = sorted({low, high, min(max(0, low), high)})
    builder.claim(result, min(map(abs, corners)), max(map(abs, corners)))
    limit_by_hull(builder, builder.terms.form(x), result, [(value, abs(value)) for value in corners])
    note_function(builder, result, (x,), abs)


def _greatest(*values: int) -> int:
    return max(values)


def _least(*values: int) -> int:
    return min(values)


def relax_extremum(builder: Builder, constraint: Constraint) -> None:
    """A minimum is the maximum of the negations."""
    args = constraint.args
    result, xs = args if len(args) == 2 else (args[2], args[:2])
    sign = 1 if "max" in constraint.kind else -1
    bounds = {x: signed_bounds(builder, sign, x) for x in xs}
    if not bounds:
        return
    floor, ceiling = max([low for low, _ in bounds.values()]), max([high for _, high in bounds.values()])
    builder.claim(result, min(sign * floor, sign * ceiling), max(sign * floor, sign * ceiling))
    for x in bounds:
        builder.add(sign, result)
        builder.add(-sign, x)
        builder.close(0, None)
    note_function(builder, result, xs, _greatest if sign > 0 else _least)
    rising = [x for x in bounds if bounds[x][1] > floor]
    forms = [builder.terms.form(x) for x in rising]
    if len({column for column, _, _ in forms}) == 1:
        # A convex function of one column lies below its secant.
        low, high = builder.draft.bounds(forms[0][0])
        left = max(floor, max([sign * (scale * low + offset) for _, scale, offset in forms]))
        right = max(floor, max([sign * (scale * high + offset) for _, scale, offset in forms]))
        builder.add(sign * (high - low), result)
        builder.add_literal(left - right, 2 * forms[0][0])
        builder.close(None, left * high - right * low)
        return
    # What the result exceeds the floor by, some argument exceeds its own lower bound by.
    builder.add(sign, result)
    for x in rising:
        builder.add(-sign, x)
    builder.close(None, floor - sum([bounds[x][0] for x in rising]))
    own_floor = signed_bounds(builder, sign, result)[0]
    candidates = [x for x in bounds if bounds[x][1] >= own_floor]
    if ceiling - floor > 1 and candidates and builder.afford(len(candidates), 5 * len(candidates)):
        selectors = builder.new_choice(len(candidates))
        limit_by_cases(builder, sign, result, {x: [each] for x, each in zip(candidates, selectors, strict=True)})


def relax_times(builder: Builder, constraint: Constraint) -> None:
    """McCormick's rows, which are exact if a factor has two values."""
    x, y, result = constraint.args
    terms = builder.terms
    if terms.is_fixed(x) or terms.is_fixed(y):
        x, y = (x, y) if terms.is_fixed(x) else (y, x)
        builder.add(terms.lb(x), y)
        builder.add(-1, result)
        builder.close(0, 0)
        return
    if terms.form(x) == terms.form(y):
        _relax_square(builder, x, result)
        return
    x_ends, y_ends = (terms.lb(x), terms.ub(x)), (terms.lb(y), terms.ub(y))
    products = [a * b for a in x_ends for b in y_ends]
    builder.claim(result, min(products), max(products))
    note_function(builder, result, (x, y), int.__mul__)
    for switch, other, ends in (x, y, x_ends), (y, x, y_ends):
        if ends == (0, 1) and builder.holds == TRUE:
            shares = builder.shared.setdefault("products", {}).setdefault(terms.form(other), (other, {}))[1]
            shares[terms.literal(switch)] = result, builder.draft.claimed
    for x_side, a in enumerate(x_ends):
        for y_side, b in enumerate(y_ends):
            sign = 1 if x_side == y_side else -1
            builder.add(sign, result)
            builder.add(-sign * b, x)
            builder.add(-sign * a, y)
            builder.close(-sign * a * b, None)


@cython.ccall
def _relax_square(builder: Builder, x: Term, result: Term) -> None:
    """The secant, and lines through neighbouring integers, which thin out away from the least square."""
    low, high = builder.terms.lb(x), builder.terms.ub(x)
    centre = min(max(0, low), high)
    builder.claim(result, centre * centre, max(low * low, high * high))
    note_function(builder, result, (x, x), int.__mul__)
    builder.add(1, result)
    builder.add(-low - high, x)
    builder.close(None, -low * high)
    places, distance = {low, high - 1}, 0
    while distance < min(high - low, 1 << 30) and builder.afford(0, 4):
        places |= {centre + distance, centre - distance - 1}
        distance += 1 + distance // builder.parameters.tangent_spacing
    for place in sorted(places):
        if low <= place < high:
            builder.add(1, result)
            builder.add(-2 * place - 1, x)
            builder.close(-place * (place + 1), None)


def relax_pow(builder: Builder, constraint: Constraint) -> None:
    base, exponent, result = constraint.args
    terms = builder.terms
    has_fixed_exponent = terms.is_fixed(exponent)
    x, other = (base, terms.lb(exponent)) if has_fixed_exponent else (exponent, terms.lb(base))
    if has_fixed_exponent and other == 2 and not terms.is_fixed(base):
        _relax_square(builder, base, result)
    elif (has_fixed_exponent or terms.is_fixed(base)) and terms.size(x) <= builder.parameters.most_encoded_values:
        if not builder.afford(0, 8 * terms.size(x)):
            return
        powers = [(at, power(at, other) if has_fixed_exponent else power(other, at)) for at in terms.values(x)]
        note_function(builder, result, (base, exponent), power)
        limit_by_hull(builder, terms.form(x), result, [(at, height) for at, height in powers if height is not None])


def relax_div(builder: Builder, constraint: Constraint) -> None:
    x, y, result = constraint.args
    if builder.terms.is_fixed(y) and (divisor := builder.terms.lb(y)):
        builder.add(1, x)
        builder.add(-divisor, result)
        most = abs(divisor) - 1
        builder.close(-most if builder.terms.lb(x) < 0 else 0, most if builder.terms.ub(x) > 0 else 0)
        note_function(builder, result, (x, y), quotient)


def relax_mod(builder: Builder, constraint: Constraint) -> None:
    x, y, result = constraint.args
    terms = builder.terms
    if terms.is_fixed(y) and (divisor := abs(terms.lb(y))):
        times = builder.new_column(quotient(terms.lb(x), divisor), quotient(terms.ub(x), divisor))
        builder.add(1, x)
        builder.add(-1, result)
        builder.add_literal(-divisor, times)
        builder.close(0, 0)
        note_function(builder, result, (x,), lambda value: value - divisor * quotient(value, divisor))
