"""Plain, reduced and compiled trees against brute force, and the cache."""

import os
import random
import re
from hashlib import sha256
from itertools import accumulate, combinations, product

import pytest

from benchmarks import relations
from benchmarks.relations import relation_of
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.table.trees import cache
from fzn_pyprop.propagators.table.trees.audit import Audit
from fzn_pyprop.propagators.table.trees.codegen import NotCompiled, compile_program, source_of
from fzn_pyprop.propagators.table.trees.design import Design
from fzn_pyprop.propagators.table.trees.generator import HEURISTICS, TreeGenerator
from fzn_pyprop.propagators.table.trees.group import Symmetries
from fzn_pyprop.propagators.table.trees.program import Program
from tests.support.drawing import Draw, assert_covered, seeds
from tests.support.harness import check_model
from tests.support.processes import IS_WINDOWS
from tests.support.programs import needs_c_compiler, python_command

AMPLE = 10**8


def symmetric_rows(draw):
    """Closed under one or two random maps of columns and values; the first rotates three columns or more."""
    size, arity = draw.choice([(2, 3), (2, 4), (2, 5), (3, 3), (3, 3), (4, 2)])
    maps = []
    for number in range(draw.randint(1, 2)):
        turned = draw.randint(min(3, arity), arity)
        columns = [*range(1, turned), 0, *range(turned, arity)] if number == 0 else draw.sample(range(arity), arity)
        values = draw.choice([list(range(size)), [*range(1, size), 0], draw.sample(range(size), size)])
        maps.append((columns, values))
    everything = list(product(range(size), repeat=arity))
    rows = draw.sample(everything, draw.randint(1, 5))
    for row in rows:
        for columns, values in maps:
            if (image := tuple(values[row[column]] for column in columns)) not in rows:
                rows.append(image)
    return (rows if draw.random() < 0.5 else [row for row in everything if row not in rows]) or rows


def words_of(rows):
    values = [sorted(set(column)) for column in zip(*rows, strict=True)]
    firsts = [0, *accumulate(map(len, values))]
    return [sum(1 << firsts[place] + values[place].index(value) for place, value in enumerate(row)) for row in rows]


def subdomain_lists(sizes):
    firsts = [0, *accumulate(sizes)]
    choices = [[subset << first for subset in range(1, 2**size)] for size, first in zip(sizes, firsts, strict=False)]
    return [sum(parts) for parts in product(*choices)]


def wrong_states(program, rows, sizes):
    """The lists of subdomains on which the program is not domain consistent."""
    program.prepare_to_run()
    words, everything, wrong = words_of(rows), 2 ** sum(sizes) - 1, []
    columns = [(2**size - 1) << first for size, first in zip(sizes, [0, *accumulate(sizes)], strict=False)]
    for present in subdomain_lists(sizes):
        supported = 0
        for word in words:
            supported |= word if word & present == word else 0
        left = present & ~program.prunings(everything & ~present)
        if (left if all(left & column for column in columns) else 0) != supported:
            wrong.append(present)
    return wrong


def test_plain_and_reduced_trees_are_domain_consistent_on_every_list_of_subdomains():
    jumps = 0
    for seed in seeds(150):
        draw = random.Random(seed)
        rows = symmetric_rows(draw)
        relation, heuristic = relation_of(rows), draw.choice(HEURISTICS)
        symmetries = Symmetries(relation)
        for canoniser, cutoff in [(None, 1), (symmetries.canoniser, 0), (symmetries.canoniser, 1)]:
            program = TreeGenerator(relation, canoniser, heuristic, cutoff).generate(AMPLE)
            assert not wrong_states(program, rows, relation.sizes), (rows, heuristic, cutoff)
            assert Audit(program, relation, canoniser).passes()
            jumps += program.jump_count * (symmetries.order % 3 == 0)
    assert_covered(jumps > 200)


@needs_c_compiler
def test_compiled_trees_are_domain_consistent():
    rotation = [row for row in product(range(3), repeat=3) if (row[0] + 2 * row[1] * row[2]) % 3 != 1]
    for rows in [relations.labs(2), rotation, [(0, 0, 0)], *(symmetric_rows(random.Random(n)) for n in seeds(4))]:
        relation = relation_of(rows)
        for canoniser in (None, Symmetries(relation).canoniser):
            program = TreeGenerator(relation, canoniser, "smf", 0).generate(AMPLE)
            compile_program(program)
            assert program.native
            assert not wrong_states(program, rows, relation.sizes), rows


def test_the_source_has_only_numbers_beside_its_fixed_text():
    program = TreeGenerator(relation_of([(-7, 10**12, 3), (5, 1, 3), (5, 1, 4)]), None, "smf").generate(AMPLE)
    steps = [line for line in source_of(program).splitlines() if re.match(r"s[1-9]", line)]
    assert len(steps) == program.step_count - 1
    assert set(re.findall(r"[A-Za-z]+", " ".join(steps))) <= {"s", "pruned", "ULL", "if", "absent", "goto"}


@pytest.mark.parametrize(
    ("compiler", "cause"),
    [
        ("no-such-compiler", "was not found"),
        (python_command("raise SystemExit(3)"), "failed with status 3"),
        (python_command("import time; time.sleep(600)"), "took more than"),
    ],
    ids=["missing", "failing", "slow"],
)
def test_a_program_stays_on_the_machine_without_a_working_compiler(monkeypatch, compiler, cause):
    monkeypatch.setenv("CC", compiler)
    program = TreeGenerator(relation_of(relations.labs(2)), None, "smf").generate(AMPLE)
    with pytest.raises(NotCompiled, match=cause):
        compile_program(program, 0.1 if "sleep" in compiler else 60)
    assert not wrong_states(program, relations.labs(2), [2, 2, 2, 2, 3])


def test_states_have_one_canonical_image_exactly_when_a_symmetry_relates_them():
    rows = [row for row in product(range(2), repeat=5) if row[0] * row[1] + row[1] * row[2] + row[2] * row[0] != row[3]]
    rows = [row for row in rows if row[3] or row[4]]
    symmetries = Symmetries(relation_of(rows))
    assert symmetries.order == 6
    images = {}
    for states in product([(1, 1), (2, 2), (3, 0), (3, 1), (3, 3)], repeat=4):
        sets = [sum(state[side] << 2 * column for column, state in enumerate(states)) for side in (0, 1)]
        images.setdefault((tuple(sorted(states[:3])), states[3]), set()).add(symmetries.canoniser.image_of(*sets))
    assert all(len(found) == 1 for found in images.values())
    assert all(one != other for one, other in combinations(images.values(), 2))


@pytest.mark.parametrize(
    ("rows", "order", "plain", "reduced"),
    [
        (relations.peg_solitaire, 720, 328, 97),
        (lambda: relations.labs(2), 64, 372, 60),
        (lambda: relations.labs(3), 768, 4316, 166),
        (relations.life, 40320, 26524, 413),
    ],
)
def test_sizes(rows, order, plain, reduced):
    relation = relation_of(rows())
    symmetries = Symmetries(relation)
    assert symmetries.order == order
    assert TreeGenerator(relation, None, "smf").generate(AMPLE).nodes == plain
    assert TreeGenerator(relation, symmetries.canoniser, "smf").generate(AMPLE).nodes <= 1.05 * reduced


def test_the_heuristics_give_the_published_sizes():
    relation = relation_of(relations.labs(2))
    sizes = {name: TreeGenerator(relation, None, name).generate(AMPLE).nodes for name in HEURISTICS[:-1]}
    assert sizes == {"smf": 372, "smdf": 372, "lmf": 469, "static": 372, "entail": 396, "antientail": 473}


def test_a_three_state_automaton_is_within_reach_by_symmetry():
    rows = relations.immigration()
    plan = Design(relation_of(rows), "smf", Parameters())
    plan.attempt(AMPLE)
    assert plan.program.jump_count and plan.program.nodes < 1.1 * 34712
    plan.program.prepare_to_run()
    draw, words = random.Random(1), words_of(rows)
    for word in draw.sample(words, 30):
        present = word | (draw.getrandbits(30) & draw.getrandbits(30))
        supported = 0
        for other in words:
            supported |= other if other & present == other else 0
        assert present & ~plan.program.prunings(2**30 - 1 - present) == supported


@pytest.mark.parametrize("most_plain_states", [Parameters.most_plain_tree_states, 0], ids=["plain", "reduced"])
def test_solutions_and_explanations_with_fixed_and_repeated_variables(most_plain_states):
    satisfiable = 0
    for seed in seeds(60):
        draw = Draw(seed)
        while len((rows := symmetric_rows(draw))[0]) < 3:
            pass
        top = max(map(max, rows))
        pool = [draw.int(0, top, top + 1) for _ in range(len(rows[0]) + 1)]
        for _ in range(2):
            scope = draw.choices(pool, k=len(rows[0])) if draw.random() < 0.3 else draw.sample(pool, len(rows[0]))
            draw.model.constraints.append(Constraint("pyprop_table_int", (tuple(scope), sum(rows, ()))))
        satisfiable += check_model(draw, trees="on", parameters=Parameters(most_plain_tree_states=most_plain_states))
    assert_covered(satisfiable > 20)


EAGER = {"least_cached_tree_work": 100, "most_plain_tree_states": 0}


@pytest.fixture
def stored(cache_folder):
    """A reduced tree that counts as expensive: its rows, the work that it was charged, and its file."""
    rows = relations.labs(2)
    charge = Design(relation_of(rows), "smf", Parameters(**EAGER)).attempt(AMPLE)
    (path,) = cache_folder.iterdir()
    return rows, charge, path


def assert_right_and_charged_alike(rows, charge):
    plan = Design(relation_of(rows), "smf", Parameters(**EAGER))
    assert plan.attempt(AMPLE) == charge
    assert not wrong_states(plan.program, rows, plan.relation.sizes)


def test_a_cached_tree_is_used_and_charged_its_first_work(stored, monkeypatch):
    rows, charge, _ = stored
    monkeypatch.setattr(cache, "store", lambda *_: pytest.fail("the tree was built again"))
    assert_right_and_charged_alike(rows, charge)


def test_a_cached_tree_is_refused_under_a_budget_that_could_not_build_it(stored):
    rows, charge, path = stored
    outcomes = []
    for _ in ("cached", "not cached"):
        plan = Design(relation_of(rows), "smf", Parameters(**EAGER, tree_group_work=0))
        outcomes.append((plan.attempt(1000), plan.program))
        path.unlink(missing_ok=True)
    assert outcomes == [(1000, None)] * 2 and charge > 1000


def test_a_file_that_is_cut_short_damaged_or_foreign_is_replaced(stored):
    rows, charge, path = stored
    whole = path.read_bytes()
    flipped = whole[:200] + bytes([whole[200] ^ 4]) + whole[201:]
    for content in [
        b"",
        whole[:20],
        whole[:60],
        whole[:-1],
        whole + b"x",
        flipped,
        whole.replace(b"tree 1", b"tree 2"),
    ]:
        path.write_bytes(content)
        assert_right_and_charged_alike(rows, charge)
        assert path.read_bytes() == whole


def test_a_forged_program_that_passes_the_audit_is_still_a_checker():
    """Even with a right checksum, no change of a byte may let a forbidden row through, or lose an allowed one."""
    rows = relations.labs(2)
    relation, allowed = relation_of(rows), set(words_of(rows))
    canoniser = Symmetries(relation).canoniser
    genuine = TreeGenerator(relation, canoniser, "smf").generate(AMPLE)
    code, refused = genuine.code(), 0
    assignments = [present for present in subdomain_lists(relation.sizes) if present.bit_count() == 5]
    for seed in seeds(1500):
        draw, forged = random.Random(seed), Program(relation.literal_count)
        place = draw.randrange(len(code))
        byte = draw.choice([0, 64, code[place] ^ 1 << draw.randrange(8)])
        assert forged.load(code[:place] + bytes([byte]) + code[place + 1 :], genuine.step_count, genuine.jump_count)
        forged.root, forged.nodes = genuine.root, genuine.nodes - draw.choice([0, 0, 1])
        if Audit(forged, relation, canoniser).passes():
            forged.prepare_to_run()
            assert {present for present in assignments if not forged.prunings(2**11 - 1 - present)} == allowed
        else:
            refused += 1
    assert refused


def test_another_relations_tree_under_a_right_checksum_is_refused(stored):
    rows, charge, path = stored
    other = [(*row[:4], -row[4]) for row in rows]
    relation = relation_of(other)
    cache.store(path.stem, TreeGenerator(relation, Symmetries(relation).canoniser, "smf").generate(AMPLE))
    assert cache.load(path.stem, relation.literal_count)
    assert_right_and_charged_alike(rows, charge)


def test_a_cache_that_cannot_be_used_is_no_error(stored, monkeypatch, tmp_path):
    rows, charge, path = stored
    for make in [os.mkdir] if IS_WINDOWS else [os.mkfifo, os.mkdir]:
        path.unlink()
        make(path)
        assert_right_and_charged_alike(rows, charge)
    assert [entry.name for entry in path.parent.iterdir()] == [path.name]
    (tmp_path / "file").touch()
    monkeypatch.setenv("PYPROP_CACHE_DIR", str(tmp_path / "file"))
    assert_right_and_charged_alike(rows, charge)


def test_the_least_recently_used_trees_go_when_the_cache_is_full(stored):
    *_, path = stored
    program = cache.load(path.stem, 11)
    most_bytes = 2 * path.stat().st_size
    (path.parent / "notes.txt").write_text("not ours")
    keys = [sha256(bytes([number])).hexdigest() for number in range(2)]
    cache.store(keys[0], program, most_bytes)
    os.utime(path.parent / f"{keys[0]}.tree", (1, 1))
    cache.store(keys[1], program, most_bytes)
    assert {entry.name for entry in path.parent.iterdir()} == {path.name, f"{keys[1]}.tree", "notes.txt"}
