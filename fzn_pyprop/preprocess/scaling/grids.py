"""Finds the fraction that a double was meant to be, and a unit of which several numbers are whole multiples."""

from collections.abc import Sequence
from fractions import Fraction
from math import frexp, gcd, inf, lcm

ZERO, ONE = Fraction(0), Fraction(1)

Grid = tuple[Fraction, list[int]]
"""A positive unit, and how many of it each number is."""

MOST_MISREAD = 1e-13
"""Relative to a number, as in `100.1 - 100`: a tenth of what a proof may take."""
_MOST_MISREAD_ABSOLUTELY = 1e-11
"""Else 1700000000.0001 would lose its last digit, which is all that a subtraction may leave."""
_FEW_ROUNDINGS = 2e-15
_ROUNDING = 1e-16
_CHANCE = 1e-4
"""A match counts only if about this share of all doubles would come as close to something as simple."""
_MOST_BITS = 256


def recognised(value: float, is_ratio: bool = False) -> Fraction | None:
    """The short decimal or small fraction that lies within rounding error, if there is one.

    A ratio must come closer, since the numbers that it was taken of may be of any size.
    """
    if value.is_integer():
        return Fraction(int(value))
    size = abs(value)
    if size < 1e-290:
        return None
    if size < 1e6 and (thousandths := round(value * 1000)) / 1000 == value:
        return Fraction(thousandths, 1000)
    close = _FEW_ROUNDINGS if is_ratio else max(_FEW_ROUNDINGS, min(MOST_MISREAD, _MOST_MISREAD_ABSOLUTELY / size))
    text = f"{size:.11e}"
    digits, _, exponent = text.partition("e")
    digits = digits.replace(".", "").rstrip("0")
    error = abs(float(text) - size) / size
    chance = max(error, _ROUNDING) * 10 ** len(digits) if error <= close else inf
    pair = None if chance <= 1e-10 else _convergent(size, close, min(chance, _CHANCE))
    if pair is None:
        if chance > _CHANCE:
            return None
        shift = int(exponent) + 1 - len(digits)
        pair = (int(digits) * 10**shift, 1) if shift >= 0 else (int(digits), 10**-shift)
    return Fraction(pair[0] if value > 0 else -pair[0], pair[1])


def _convergent(size: float, close: float, chance: float) -> tuple[int, int] | None:
    """The first of the continued fraction that is close, if it is less likely than that to be so by accident."""
    above, below = size.as_integer_ratio()
    p, q, earlier_p, earlier_q = 1, 0, 0, 1
    while below:
        whole, rest = divmod(above, below)
        above, below = below, rest
        p, q, earlier_p, earlier_q = whole * p + earlier_p, whole * q + earlier_q, p, q
        if p * q > chance / _ROUNDING:
            return None
        error = abs(p / q - size) / size
        if error <= close:
            return (p, q) if error * p * q <= chance else None
    return None


def number(value: float) -> Fraction:
    found = recognised(value)
    return Fraction(value) if found is None else found


def approximate(value: Fraction) -> float:
    """The nearest double, or an infinite one."""
    above, below = value.as_integer_ratio()
    try:
        return above / below
    except OverflowError:
        return inf if value > 0 else -inf


def added(first: Fraction, second: Fraction) -> Fraction:
    """Of two weights of one variable. What rounding leaves of them, as in `x / pi * pi - x`, is 0."""
    total = first + second
    return total if abs(approximate(total)) >= MOST_MISREAD * abs(approximate(first)) else ZERO


def shortened(value: Fraction) -> Fraction:
    """A long chain of products would make ever longer fractions, so those are rounded to doubles."""
    if value.denominator.bit_length() <= _MOST_BITS or not 1e-300 < abs(nearest := approximate(value)) < inf:
        return value
    return Fraction(nearest)


def common_grid(numbers: Sequence[Fraction], most: int) -> Grid | None:
    """The coarsest on which all lie, if none is then over `most` units. They may share any factor, such as pi."""
    if (grid := _exact_grid(numbers, most)) is not None:
        return grid
    least = min([abs(each) for each in numbers if each])
    ratios = []
    for each in numbers:
        ratio = approximate(each / least)
        found = recognised(ratio, True) if abs(ratio) <= most else None
        if found is None:
            return None
        ratios.append(found)
    grid = _exact_grid(ratios, most)
    return None if grid is None else (grid[0] * least, grid[1])


def _exact_grid(numbers: Sequence[Fraction], most: int) -> Grid | None:
    scale, pairs = 1, [each.as_integer_ratio() for each in numbers]
    for denominator in {below for _, below in pairs}:
        scale = lcm(scale, denominator)
        if scale.bit_length() > 8 * _MOST_BITS:
            return None
    counts = [above * (scale // below) for above, below in pairs]
    factor = gcd(*counts)
    if not factor:
        return ONE, counts
    if max(map(abs, counts)) > most * factor:
        return None
    return Fraction(factor, scale), [count // factor for count in counts]


def power_of_two_below(limit: float) -> Fraction:
    return Fraction(2) ** (frexp(min(limit, 1e300))[1] - 1)


def rounded_grid(numbers: Sequence[Fraction], kept: Sequence[bool], step: float, most: int) -> Grid | None:
    """A grid no coarser than `step`, to which the numbers are rounded. If it can, it holds the `kept` ones exactly."""
    if not step > 1e-300:
        return None
    base = common_grid([each for each, is_kept in zip(numbers, kept, strict=True) if is_kept], most)
    if base is None or not any(base[1]):
        unit = power_of_two_below(step)
    else:
        unit = base[0] * min(ONE, power_of_two_below(approximate(Fraction(step) / base[0])))
    counts = [round(each / unit) for each in numbers]
    factor = gcd(*counts) or 1
    return unit * factor, [count // factor for count in counts]
