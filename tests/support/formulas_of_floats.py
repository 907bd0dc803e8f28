"""FlatZinc from nested formulas over floats, and their values on a grid."""

import numpy

_NUMPY = {"times": "multiply", "div": "divide", "pow": "power", "ln": "log", "max": "maximum", "min": "minimum"}


class FloatText:
    """A formula is a name, a number, ("sum", constant, (weight, formula), ...), or a builtin with its arguments."""

    def __init__(self, **domains):
        """Each domain is a range of floats or of integers, or None for a float without bounds."""
        self._variables, self._constraints, self._names = [], [], {}
        for name, domain in domains.items():
            kind = f"{domain[0]!r}..{domain[1]!r}" if domain else "float"
            self._variables.append(f"var {kind}: {name} :: output_var;")
            self._names[name] = self._define("int2float", name) if domain and isinstance(domain[0], int) else name

    def _new(self):
        self._variables.append(f"var float: t{len(self._variables)} :: var_is_introduced;")
        return f"t{len(self._variables) - 1}"

    def _define(self, kind, *arguments):
        result = self._new()
        self._constraints.append(f"constraint {kind}({', '.join(arguments)}, {result});")
        return result

    def name(self, formula):
        if isinstance(formula, int | float):
            return repr(float(formula))
        if formula not in self._names and formula[0] == "sum":
            weights = [float(weight) for weight, _ in formula[2:]] + [-1.0]
            terms = [self.name(term) for _, term in formula[2:]] + [self._new()]
            self._constraints.append(f"constraint float_lin_eq({weights}, [{', '.join(terms)}], {-float(formula[1])});")
            self._names[formula] = terms[-1]
        elif formula not in self._names:
            self._names[formula] = self._define(f"float_{formula[0]}", *map(self.name, formula[1:]))
        return self._names[formula]

    def require(self, left, relation, right):
        self._constraints.append(f"constraint float_{relation}({self.name(left)}, {self.name(right)});")
        return self

    def text(self, goal="satisfy", objective=None, annotation=""):
        goal += "" if objective is None else f" {self.name(objective)}"
        return "\n".join([*self._variables, *self._constraints, f"solve {annotation} {goal};"])


def total(*terms, constant=0):
    return ("sum", constant, *terms)


def square(formula):
    return ("times", formula, formula)


def on_grid(formula, grids):
    """NaN wherever a part of it has no finite value."""
    if not isinstance(formula, tuple):
        return grids[formula] if isinstance(formula, str) else numpy.float64(formula)
    with numpy.errstate(all="ignore"):
        if formula[0] == "sum":
            values = formula[1] + sum(weight * on_grid(term, grids) for weight, term in formula[2:])
        else:
            parts = [on_grid(part, grids) for part in formula[1:]]
            values = getattr(numpy, _NUMPY.get(formula[0], formula[0]))(*parts) + 0 * sum(parts)
    return numpy.where(numpy.isfinite(values), values, numpy.nan)
