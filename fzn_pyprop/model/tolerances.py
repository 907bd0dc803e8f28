"""How closely floats are held to their constraints; see docs/floats.md.

The `size` of a constraint is the magnitude of its largest term, the constant included.
"""

import cython

from fzn_pyprop.native import f64


@cython.ccall
def solution_tolerance(size: f64) -> f64:
    """No solution violates a constraint by more."""
    return max(1e-7, 1e-9 * size)


@cython.ccall
def proof_tolerance(size: f64) -> f64:
    """Only what violates a constraint by more is pruned. It covers the rounding of decimals, and MiniZinc's own."""
    return max(1e-10, 1e-12 * size)


@cython.ccall
def strict_margin(constant: f64) -> f64:
    """`sum < constant` is searched as `sum <= constant - margin`."""
    return max(1e-6, 1e-11 * abs(constant))


@cython.ccall
def optimality_gap(objective: f64, is_linear: bool) -> f64:
    """By so much a solution must be better to be searched for."""
    return max(1e-7, (1e-8 if is_linear else 1e-6) * abs(objective))
