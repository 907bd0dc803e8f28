"""The rows that wait outside the simplex until they are in force and its point violates them: the model's, and cuts."""

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.formulation import is_void
from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, f64, i32, i64, rank_of, sort_keyed, sqrt, u8
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatRow, FloatRows


class Occurrence(Struct):
    weight: f64
    row: i32


class Standing(Struct):
    norm: f64
    activity: f64
    is_active: u8
    is_suspect: u8


@cython.inline
def excess_of(row: FloatRow, activity: f64) -> f64:
    return max(row.low - activity, activity - row.high)


@cython.inline
def is_violated(row: FloatRow, activity: f64) -> bool:
    return excess_of(row, activity) > min(1e-10 + 1e-14 * abs(activity), 1e-7)


@cython.cfunc
def norm_of(rows: FloatRows, index: i32) -> f64:
    squares: f64 = 1e-300
    for place in range(rows.rows[index].first, rows.rows[index].end):
        squares += rows.entries[place].weight * rows.entries[place].weight
    return sqrt(squares)


@cython.final
@cython.cclass
class ModelPool:
    """The activities follow the columns that move, since most of a point stays."""

    rows: FloatRows
    violated: Vec[i32]
    """At the point that was last seen, whether in force or not."""
    standings: Vec[Standing]
    chosen: Vec[i32]
    work: i64
    _starts: Vec[i32]
    _occurrences: Vec[Occurrence]
    _seen: Vec[f64]
    _ranking: Vec[Keyed]

    def __init__(self, rows: FloatRows, column_count: i32) -> None:
        self.rows = rows
        self._seen.resize(column_count)
        self._starts.resize(column_count + 2)
        for index in range(rows.rows.size):
            self.standings.push(Standing(norm_of(rows, index), 0, False, False))
            for place in range(rows.rows[index].first, self._end_of(index)):
                self._starts[rows.entries[place].column + 2] += 1
        for column in range(column_count):
            self._starts[column + 2] += self._starts[column + 1]
        self._occurrences.resize(self._starts.last())
        for index in range(rows.rows.size):
            for place in range(rows.rows[index].first, self._end_of(index)):
                entry = rows.entries[place]
                self._occurrences[self._starts[entry.column + 1]] = Occurrence(entry.weight, index)
                self._starts[entry.column + 1] += 1
        self.suspect_all()
        self.work = 2 * rows.entries.size

    @cython.inline
    def is_permanent(self, index: i32) -> bool:
        """Such a row is always in the simplex."""
        return self.rows.rows[index].low == self.rows.rows[index].high and self.rows.is_unconditional(index)

    @cython.inline
    def _end_of(self, index: i32) -> i32:
        row = self.rows.rows[index]
        return row.first if is_void(row) or self.is_permanent(index) else row.end

    @cython.inline
    def _suspect(self, index: i32) -> None:
        if not self.standings[index].is_suspect:
            self.standings[index].is_suspect = True
            self.violated.push(index)

    @cython.cfunc
    def suspect_all(self) -> None:
        """The next look trusts no activity, whose rounding errors build up."""
        for index in range(self.standings.size):
            if not is_void(self.rows.rows[index]) and not self.is_permanent(index):
                self._suspect(index)

    @cython.cfunc
    def see(self, point: Ptr[f64]) -> None:
        rows = self.rows
        steps: i64 = self._seen.size
        for column in range(self._seen.size):
            step = point[column] - self._seen[column]
            if abs(step) > 1e-11:
                self._seen[column] = point[column]
                steps += 3 * (self._starts[column + 1] - self._starts[column])
                for place in range(self._starts[column], self._starts[column + 1]):
                    occurrence = self._occurrences[place]
                    standing = self.standings.at(occurrence.row)
                    standing.activity += step * occurrence.weight
                    if abs(step) > 1e6 or is_violated(rows.rows[occurrence.row], standing.activity):
                        self._suspect(occurrence.row)
        kept: i32 = 0
        for place in range(self.violated.size):
            index = self.violated[place]
            standing = self.standings.at(index)
            standing.activity = rows.activity(index, point)
            steps += 8 + rows.rows[index].end - rows.rows[index].first
            standing.is_suspect = is_violated(rows.rows[index], standing.activity)
            self.violated[kept] = index
            kept += standing.is_suspect
        self.violated.size = kept
        self.work += steps >> 3

    @cython.inline
    def distance(self, index: i32) -> f64:
        """Of the point from a row that it violates, or else 0."""
        standing = self.standings.at(index)
        return excess_of(self.rows.rows[index], standing.activity) / standing.norm if standing.is_suspect else 0

    @cython.cfunc
    def choose(self, s: Store, most: i32) -> None:
        """The most violated of those that wait and are in force."""
        self._ranking.clear()
        for index in self.violated.each():
            if s.is_true(self.rows.rows[index].guard) and not self.standings[index].is_active:
                self._ranking.push(Keyed(-rank_of(self.distance(index)), index))
        sort_keyed(self._ranking.data, self._ranking.size)
        self.chosen.clear()
        for place in range(min(most, self._ranking.size)):
            self.chosen.push(self._ranking[place].item)
        self.work += (self.violated.size >> 2) + 4 * self._ranking.size


@cython.final
@cython.cclass
class CutPool:
    """A cut is either here or in the simplex. The oldest are forgotten first."""

    rows: FloatRows
    is_integer: Vec[u8]
    """Its weights and columns are."""
    chosen: Vec[i32]
    work: i64
    _ranking: Vec[Keyed]
    _dense: Vec[f64]
    _is_dropped: Vec[u8]
    _most_parallel: f64
    _density_penalty: f64
    _least_relative_score: f64
    _most_waiting: i32

    def __init__(self, column_count: i32, parameters: Parameters) -> None:
        self.rows = FloatRows()
        self._dense.resize(column_count)
        self._most_parallel, self._density_penalty = parameters.most_parallel_cuts, parameters.cut_density_penalty
        self._least_relative_score = parameters.least_relative_cut_score
        self._most_waiting = parameters.most_waiting_cuts

    @cython.cfunc
    def add(self, rows: FloatRows, index: i32, is_integer: bool) -> None:
        self.rows.copy_from(rows, index)
        self.is_integer.push(is_integer)

    @cython.cfunc
    def choose(self, point: Ptr[f64], most: i32, least_efficacy: f64) -> None:
        """The most violated for their length, leaving out any that is nearly parallel to a better one."""
        rows = self.rows
        self._ranking.clear()
        self._is_dropped.fill(rows.rows.size, False)
        for index in range(rows.rows.size):
            excess = excess_of(rows.rows[index], rows.activity(index, point))
            distance: f64 = excess / norm_of(rows, index) if excess > 1e-7 else 0
            if distance >= least_efficacy:
                score: f64 = distance / (1 + self._density_penalty * (rows.rows[index].end - rows.rows[index].first))
                self._ranking.push(Keyed(-cython.cast(i64, min(score, 1e6) * 1e12), index))
        self.work += rows.rows.size + (rows.entries.size >> 3)
        sort_keyed(self._ranking.data, self._ranking.size)
        self.chosen.clear()
        for place in range(min(self._ranking.size, 4 * most)):
            is_weak: bool = self._ranking[place].key > self._least_relative_score * self._ranking[0].key
            if is_weak or self.chosen.size == most:
                break
            index = cython.cast(i32, self._ranking[place].item)
            cosine = self._greatest_cosine(index)
            self._is_dropped[index] = cosine <= self._most_parallel or cosine > 1 - 1e-9
            if cosine <= self._most_parallel:
                self.chosen.push(index)

    @cython.cfunc
    def _greatest_cosine(self, index: i32) -> f64:
        """With those that are chosen."""
        rows, row = self.rows, self.rows.rows[index]
        norm = norm_of(rows, index)
        for place in range(row.first, row.end):
            self._dense[rows.entries[place].column] = rows.entries[place].weight / norm
        greatest: f64 = 0
        for other in self.chosen.each():
            self.work += 1 + ((rows.rows[other].end - rows.rows[other].first) >> 3)
            product = abs(rows.activity(other, self._dense.data))
            if product > 0:
                greatest = max(greatest, product / norm_of(rows, other))
        for place in range(row.first, row.end):
            self._dense[rows.entries[place].column] = 0
        return greatest

    @cython.cfunc
    def drop_chosen(self) -> None:
        """With their duplicates. Past the most that may wait, it also drops the older half."""
        count: i32 = self.rows.rows.size
        if self.chosen.size == 0 and count <= self._most_waiting:
            return
        kept = FloatRows()
        for index in range(count - self._most_waiting // 2 if count > self._most_waiting else 0, count):
            if not self._is_dropped[index]:
                self.is_integer[kept.rows.size] = self.is_integer[index]
                kept.copy_from(self.rows, index)
        self.rows, self.is_integer.size = kept, kept.rows.size
        self.work += kept.entries.size >> 3
