"""FlatZinc for the tests of the commands."""

from itertools import combinations

THREE_SOLUTIONS = "var 1..3: x :: output_var;\nsolve :: int_search([x], input_order, indomain_min, complete) satisfy;\n"
NO_SOLUTION = "var 1..3: x :: output_var;\nconstraint int_lt(x, x);\nsolve satisfy;\n"
TWO_OPTIMA = """\
var 1..3: x :: output_var;
var 1..2: y :: output_var;
solve :: int_search([x, y], input_order, indomain_min, complete) maximize x;
"""
COUNTLESS_SOLUTIONS = "var 1..1000000000000: x :: output_var;\nsolve satisfy;\n"
ENDLESS_PROPAGATION = """\
var 0..3000000000: x :: output_var;
var 0..3000000000: y :: output_var;
var 0..9000000000000000000: a;
var 0..9000000000000000000: b;
constraint int_lt(x, y);
constraint int_times(x, x, a);
constraint int_times(y, y, b);
constraint int_lt(b, a);
solve satisfy;
"""
"""No linear inequality states this cycle, so its bounds creep."""


def one_solution_then_no_end(goal: str, count: int = 30) -> str:
    """`hard = 0` is a solution at once, while `hard = 1` asks for more pigeons than there are holes.

    Each pigeon shuns holes of its own, since symmetry would make the proof short.
    """
    pigeons = [f"p{number}" for number in range(count)]
    pairs = list(combinations(pigeons, 2))
    return "\n".join(
        [
            "var 0..1: hard :: output_var;",
            "var bool: on;",
            *(f"var {set(range(1, count)) - {number, number + 1}}: {pigeon};" for number, pigeon in enumerate(pigeons)),
            "constraint bool2int(on, hard);",
            *(f"constraint int_ne_imp({first}, {second}, on);" for first, second in pairs),
            f"solve :: int_search([hard, {', '.join(pigeons)}], input_order, indomain_min, complete) {goal};",
        ]
    )
