"""Workers that split a proof, and that share nogoods between variants. They take turns in this process."""

import random
from collections import Counter, deque
from contextlib import contextmanager
from itertools import product

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.parallel.cubes import CubeReport, Partition
from fzn_pyprop.search.parallel.workers import Workers
from fzn_pyprop.search.solver import Solver
from tests.fuzzing.structured import Case
from tests.search.parallel.test_parallel import golomb
from tests.support.drawing import assert_covered, seeds
from tests.support.parameters import EAGER_WORKERS, HASTY
from tests.support.processes import posix_only


def test_the_cubes_hold_every_point_that_no_core_excludes():
    ended = 0
    for seed in seeds(200):
        draw, partition, given = random.Random(seed), Partition(), dict.fromkeys(range(3))
        left = set(product((0, 1), repeat=4))
        for _ in range(60):
            cube = given[worker := draw.randrange(3)]
            report = CubeReport(is_willing=draw.random() < 0.9)
            open_places = [at for at in range(4) if cube is not None and at not in [var for _, var, _ in cube]]
            if report.is_willing and open_places and draw.random() < 0.7:
                at = draw.choice(open_places)
                report = report._replace(halves=((0, at, 1), (1, at, 1)))
            elif report.is_willing and cube:
                report = report._replace(core=tuple(draw.sample(cube, draw.randint(1, len(cube)))))
                left = {point for point in left if any(point[var] != value for value, var, _ in report.core)}
            partition.note(worker, report)
            given[worker] = partition.cube_for(worker)
            cubes = [*partition._free, *partition._taken.values()]
            for point in left:
                assert sum(all(point[var] == value for value, var, _ in cube) for cube in cubes) == 1
            assert not (partition.is_refuted and left)
        ended += partition.is_refuted
    assert_covered(ended > 50)


@pytest.fixture
def tally(monkeypatch):
    """Puts the workers in this process, and counts what their replies hold."""
    counts = Counter()

    class Turns:
        def __init__(self, size, make):
            self.size, self._make, self._workers, self._requests = size, make, {}, deque()

        def submit(self, worker_id, request):
            self._requests.append((worker_id, request))

        def next_reply(self):
            worker_id, request = self._requests.popleft()
            if worker_id not in self._workers:
                self._workers[worker_id] = self._make(worker_id)
            reply = self._workers[worker_id](request)
            counts.update(halves=bool(reply.cubes.halves), cores=reply.cubes.core is not None)
            if self._workers[worker_id]._portfolio.breaking.additions:
                counts.update(after_breaking=reply.figures.get("sharedNogoods", 0))
            return worker_id, reply

    @contextmanager
    def pool(self, shared, forked, sent):
        yield Turns(shared.options.workers, sent), shared.parameters.slice_of_a_process

    monkeypatch.setattr(Workers, "pool", pool)
    return counts


def test_workers_with_different_breaking_keep_the_optimum(tally):
    for seed in seeds(120):
        draw, model = random.Random(seed), build_model(Case(seed).text.encode())
        changes = {name: value for name, value in HASTY.items() if draw.random() < 0.8} | EAGER_WORKERS
        alone = Solver(model, Options(preprocess=False), [])
        list(alone.solutions())
        options = Options(workers=draw.choice([6, 8]), free=draw.random() < 0.7, parameters=Parameters(**changes))
        search = Solver(model, options, model.variables)
        assert not any(violation(model, row) for row in search.solutions()), seed
        assert (search.status, search.objective) == (alone.status, alone.objective), seed
    assert_covered(tally["after_breaking"] > 10, tally)


@pytest.mark.parametrize("length", [33, 34])
def test_cubes_alone_make_a_proof_and_lose_no_solution(tally, length):
    changes = EAGER_WORKERS | {"slice_of_a_process": 20_000, "luby_unit": 5}
    rest = {"annotated": 0, "vsids": 1e-9, "cores": 0, "lns": 0, "local": 0, "lp": 0, "tries": 0}
    roles = {"roles_of_a_free_pair": (rest | {"cubes": 1},) * 2, "further_roles": (rest | {"cubes": 1},)}
    model = golomb(8, length, annotate=False)
    options = Options(workers=4, symmetry="off", relaxation="off", parameters=Parameters(**changes, **roles))
    search = Solver(model, options, model.variables)
    rows = list(search.solutions())
    assert not any(violation(model, row) for row in rows)
    assert (len(rows), search.status) == ((0, Status.UNSATISFIABLE) if length == 33 else (1, Status.UNFINISHED))
    assert length == 34 or min(tally["halves"], tally["cores"]) > 3


@posix_only
@pytest.mark.parametrize("workers", [8, 16])
def test_each_role_in_a_process_of_its_own(workers):
    model = golomb(8, 50)
    model.objective = model.variables[7]
    parameters = Parameters(**EAGER_WORKERS | {"slice_of_a_process": 20_000, "slice": 5000, "vsids_slice": 5000})
    search = Solver(model, Options(workers=workers, free=True, parameters=parameters), model.variables)
    assert not any(violation(model, row) for row in search.solutions())
    assert (search.objective, search.status, search.statistics()["workers"]) == (34, Status.COMPLETE, workers)
