"""Seeded MiniZinc models of the usual kinds, at any size. The data has ties, so that breaking finds something.

Each problem declares the decisions `x`, indexed from 1, and gives the expression of its cost.
"""

import random
from itertools import combinations
from typing import NamedTuple

INFINITY = float("inf")


def numbers(draw, count, low, high):
    pool = [draw.randint(low, high) for _ in range(draw.choice([3, count // 2 + 1, 2 * count]))]
    return draw.choices(pool, k=count)


def grid(name, rows):
    cells = [cell for row in rows for cell in row]
    return f"array[int, int] of int: {name} = array2d(1..{len(rows)}, 1..{len(rows[0])}, {cells});"


def vector(name, values):
    return f"array[1..{len(values)}] of int: {name} = {values};"


def distances(draw, n):
    points, skew = [(draw.randint(0, 30), draw.randint(0, 30)) for _ in range(n)], draw.choice([0, 9])
    return [[abs(a - c) + abs(b - d) + draw.randint(0, skew) for c, d in points] for a, b in points]


def knapsack(draw, size):
    n, most = 5 * size, draw.choice([1, 1, 3])
    weights = [numbers(draw, n, 5, 60) for _ in range(draw.randint(1, 4))]
    values = [
        sum(column) // len(weights) + extra for *column, extra in zip(*weights, numbers(draw, n, 0, 9), strict=True)
    ]
    text = [f"array[1..{n}] of var 0..{most}: x;", vector("value", values)]
    text += [f"constraint sum(i in 1..{n})({row}[i] * x[i]) <= {sum(row) // 2};" for row in weights]
    return text, n, f"-sum(i in 1..{n})(value[i] * x[i])"


def set_cover(draw, size):
    n = 10 * size
    text = [f"array[1..{n}] of var 0..1: x;", vector("price", numbers(draw, n, 4, 9))]
    text += [f"constraint exists(i in {draw.sample(range(1, n + 1), 4)})(x[i] = 1);" for _ in range(3 * n)]
    return text, n, f"sum(i in 1..{n})(price[i] * x[i])"


def job_shop(draw, size):
    jobs, machines = size + 2, draw.randint(3, 5)
    n, length = jobs * machines, numbers(draw, jobs * machines, 1, 30)
    routes = [machine for _ in range(jobs) for machine in draw.sample(range(machines), machines)]
    text = [f"array[1..{n}] of var 0..{sum(length)}: x;", vector("length", length)]
    text += [f"constraint forall(i in 1..{n} where i mod {machines} != 0)(x[i] + length[i] <= x[i + 1]);"]
    for machine in range(machines):
        tasks = [task + 1 for task in range(n) if routes[task] == machine]
        whole = f"disjunctive([x[i] | i in {tasks}], [length[i] | i in {tasks}])"
        pairs = f"forall(i, j in {tasks} where i < j)(x[i] + length[i] <= x[j] \\/ x[j] + length[j] <= x[i])"
        text.append(f"constraint {draw.choice([whole, pairs])};")
    ends = f"[x[i * {machines}] + length[i * {machines}] | i in 1..{jobs}]"
    return text, n, draw.choice([f"max({ends})", f"sum(e in {ends})(max(0, e - {18 * machines}))"])


def project(draw, size):
    n = 3 * size + 3
    length = numbers(draw, n, 1, 9)
    text = [f"array[1..{n}] of var 0..{sum(length)}: x;", vector("length", length)]
    text += [f"constraint cumulative(x, length, {numbers(draw, n, 0, 6)}, {draw.randint(7, 12)});" for _ in range(2)]
    for _ in range(n // 2):
        i, j = sorted(draw.sample(range(1, n + 1), 2))
        text.append(f"constraint x[{i}] + length[{i}] <= x[{j}];")
    return text, n, draw.choice([f"max(i in 1..{n})(x[i] + length[i])", "sum(x)"])


def tour(draw, size):
    n = 3 * size + 4
    text = [f"array[1..{n}] of var 1..{n}: x;", grid("far", distances(draw, n))]
    if draw.random() < 0.5:
        return [*text, "constraint circuit(x);"], n, f"sum(i in 1..{n})(far[i, x[i]])"
    text += ["constraint subcircuit(x);", vector("prize", numbers(draw, n, 3, 25))]
    return text, n, f"sum(i in 1..{n})(far[i, x[i]] + prize[i] * (x[i] = i))"


def colouring(draw, size):
    n, density = 6 * size + 6, draw.uniform(0.3, 0.6)
    edges = [pair for pair in combinations(range(1, n + 1), 2) if draw.random() < density]
    text = [f"array[1..{n}] of var 1..{n // 2}: x;", *[f"constraint x[{i}] != x[{j}];" for i, j in edges]]
    return text, n, draw.choice(["max(x)", "nvalue(x)", "sum(x)"])


def bins(draw, size):
    n, count = 3 * size + 5, size + 2
    weight = numbers(draw, n, 10, 60)
    text = [f"array[1..{n}] of var 1..{count}: x; array[1..{count}] of var 0..{sum(weight)}: load;"]
    sums = f"forall(b in 1..{count})(load[b] = sum(i in 1..{n})({weight}[i] * (x[i] = b)))"
    text.append(f"constraint {draw.choice([sums, f'bin_packing_load(load, x, {weight})'])};")
    return (
        text,
        n,
        draw.choice(["max(load)", "max(load) - min(load)", f"sum(b in load)(abs(b - {sum(weight) // count + 3}))"]),
    )


def placement(draw, size):
    n = size + 5
    flows = [(i, j, draw.randint(1, 3)) for i, j in combinations(range(1, n + 1), 2) if draw.random() < 0.4]
    text = [f"array[1..{n}] of var 1..{n}: x;", "constraint all_different(x);", grid("far", distances(draw, n))]
    apart = draw.choice(["far[x[{}], x[{}]]", "abs(x[{}] - x[{}])"])
    return text, n, " + ".join(["0", *[f"{flow} * {apart.format(i, j)}" for i, j, flow in flows]])


def depots(draw, size):
    n, count = 4 * size + 4, size + 3
    text = [f"array[1..{n}] of var 1..{count}: x;", grid("far", [numbers(draw, count, 1, 40) for _ in range(n)])]
    demand = numbers(draw, n, 1, 9)
    room = 2 * sum(demand) // count + 5
    text.append(f"constraint forall(d in 1..{count})(sum(i in 1..{n})({demand}[i] * (x[i] = d)) <= {room});")
    opening = f"sum(d in 1..{count})({numbers(draw, count, 20, 60)}[d] * exists(i in 1..{n})(x[i] = d))"
    return text, n, f"{opening} + sum(i in 1..{n})(far[i, x[i]])"


def roster(draw, size):
    staff, days = size + 2, 7
    n = staff * days
    text = [f"array[1..{n}] of var 1..3: x; array[int, int] of var int: at = array2d(1..{staff}, 1..{days}, x);"]
    moves = "[|1, 2, 4|1, 3, 4|1, 0, 4|1, 0, 5|1, 0, 0|]"
    text.append(f"constraint forall(s in 1..{staff})(regular(at[s, ..], 5, 3, {moves}, 1, 1..5));")
    least = [0, staff // 3, staff // 4]
    text.append(f"constraint forall(d in 1..{days})(global_cardinality(at[.., d], [1, 2, 3], {least}, {[staff] * 3}));")
    text.append(grid("dislike", [numbers(draw, 3, 0, 5) for _ in range(n)]))
    spread = f"max(s in 1..{staff})(count(at[s, ..], 3))"
    return text, n, f"sum(i in 1..{n})(dislike[i, x[i]]) + {draw.choice([0, 5])} * {spread}"


def strip(draw, size):
    n, width = size + 5, draw.randint(8, 12)
    wide, high = numbers(draw, n, 2, 6), numbers(draw, n, 1, 7)
    text = [f"array[1..{n}] of var 0..{width}: x; array[1..{n}] of var 0..{sum(high)}: y;"]
    text += [f"constraint diffn(x, y, {wide}, {high}) /\\ forall(i in 1..{n})(x[i] + {wide}[i] <= {width});"]
    return text, n, f"max(i in 1..{n})(y[i] + {high}[i])"


def sequence(draw, size):
    """Each order is open from its first product to its last, so the rest depends only on the set of a prefix."""
    n = size + 6
    orders = [draw.sample(range(1, n + 1), draw.randint(2, 3)) for _ in range(n + 2)]
    text = [f"array[1..{n}] of var 1..{n}: x; array[1..{n}] of var 1..{n}: place; constraint inverse(x, place);"]
    spans = [f"(max(p in {order})(place[p]) - min(p in {order})(place[p]))" for order in orders]
    are_open = [f"(min(p in {order})(place[p]) <= t /\\ t <= max(p in {order})(place[p]))" for order in orders]
    return text, n, draw.choice([" + ".join(spans), f"max(t in 1..{n})({' + '.join(are_open)})"])


PROBLEMS = (knapsack, set_cover, job_shop, project, tour, colouring, bins, placement, depots, roster, strip, sequence)


def condition(draw, n):
    i, j, k = (f"x[{index}]" for index in draw.sample(range(1, n + 1), 3))
    return draw.choice(
        [f"{i} <= {j}", f"{i} != {j}", f"{i} > middle -> {j} < {k}", f"{i} + {j} >= {k} + 1", f"{i} <= middle"]
    )


class Programme(NamedTuple):
    """Fixed-charge flows, as rows for a MIP solver. Columns are the flows, and then whether each arc is open."""

    costs: list[float]
    limits: list[float]
    rows: list[tuple[dict[int, float], float, float]]


def network(draw, size):
    nodes = 2 * size + 3
    arcs = [(i, (i + 1) % nodes) for i in range(nodes)] + [draw.sample(range(nodes), 2) for _ in range(3 * nodes)]
    demands = [draw.randint(0, 90) / 10 for _ in range(nodes - 1)]
    count, total = len(arcs), round(sum(demands), 1)
    limits = [total] * nodes + [draw.randint(50, 300) / 10 for _ in arcs[nodes:]]
    rows = [({arc: 1.0, count + arc: -limits[arc]}, -INFINITY, 0.0) for arc in range(count)]
    for node, demand in enumerate(demands, 1):
        signs = {
            arc: float((head == node) - (tail == node)) for arc, (tail, head) in enumerate(arcs) if node in (tail, head)
        }
        rows.append((signs, demand, demand))
    costs = [draw.randint(1, 40) / 10 for _ in arcs] + [float(cost) for cost in numbers(draw, count, 10, 60)]
    return Programme(costs, limits + [1.0] * count, rows)


def programme_text(programme):
    count = len(programme.costs) // 2

    def total(weights):
        return " + ".join(
            [f"{weight} * {f'x[{at + 1 - count}]' if at >= count else f'f{at}'}" for at, weight in weights]
        )

    text = [f"array[1..{count}] of var 0..1: x;", *[f"var 0.0..{programme.limits[at]}: f{at};" for at in range(count)]]
    text += [
        f"constraint {total(row.items())} {'=' if low == high else '<='} {high};" for row, low, high in programme.rows
    ]
    return "\n".join(
        [*text, f"var float: cost :: output = {total(enumerate(programme.costs))};", "solve minimize cost;"]
    )


class Case:
    """The cost is always minimised. `assume_all` stands for `fzn_assume`, or for `forall`."""

    def __init__(self, seed, size=3):
        draw = random.Random(seed)
        self.programme, self.has_assumptions = None, False
        if seed % (len(PROBLEMS) + 1) == len(PROBLEMS):
            self.programme = network(draw, size)
            self.text = programme_text(self.programme)
            return
        problem = PROBLEMS[seed % (len(PROBLEMS) + 1)]
        scale, self.has_assumptions = draw.choice([1, 1, 1, 1000]), draw.random() < 0.25
        rule = draw.choice(["", "input_order, indomain_min", "first_fail, indomain_min", "dom_w_deg, indomain_split"])
        goal = draw.choice(["minimize cost", "minimize cost", "maximize -cost"])
        is_tied, conditions = draw.random() < 0.5, draw.randint(0, 3)
        text, n, cost = problem(draw, size)
        # Once for all: within a constraint, the bounds would depend on which others MiniZinc has seen.
        text.append("int: middle = (lb_array(x) + min(ub_array(x), 40)) div 2;")
        text += [f"constraint {condition(draw, n)};" for _ in range(0 if is_tied else conditions)]
        if self.has_assumptions:
            text.append(
                f"constraint assume_all([{', '.join([condition(draw, n) for _ in range(draw.randint(2, n))])}]);"
            )
        text.append(f"var int: cost :: output = {scale} * ({cost}){' + x[1]' * (scale > 1)};")
        self.text = "\n".join(
            ['include "globals.mzn";', *text, f"solve {f':: int_search(x, {rule}) ' * bool(rule)}{goal};"]
        )

    def bounded(self, most):
        """The question whether some solution costs at most so much."""
        body, _, solve = self.text.rpartition("\n")
        return f"{body}\nconstraint cost <= {most};\n{solve.partition('minimize')[0].partition('maximize')[0]}satisfy;"
