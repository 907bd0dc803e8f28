"""The rows that wait outside the simplex until its point violates them: the model's, and cuts."""

from typing import Final

import cython

from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, f64, i32, i64, sort_keyed, sqrt, u8, u64
from fzn_pyprop.parameters import Parameters

HASH_SLOTS: Final[i32] = 8192


@cython.cfunc
def _hash_of(rows: Rows, index: i32) -> u64:
    """Whatever the order of the terms. It is never 0, which the model's rows have."""
    total = cython.cast(u64, rows.rows[index].high) * 1000003
    for place in range(rows.rows[index].first, rows.rows[index].end):
        mixed = cython.cast(u64, rows.entries[place].weight) * 2147483629 + cython.cast(u64, rows.entries[place].column)
        mixed = mixed * 2147483587 * 2147483579
        total += (mixed ^ (mixed >> 29)) * 2147483563
    return total | 1


class Occurrence(Struct):
    weight: f64
    row: i32


class Standing(Struct):
    norm: f64
    activity: f64
    """For the model's rows, at the point that was last seen."""
    last_active: i64
    hash: u64
    is_active: u8
    is_suspect: u8


@cython.final
@cython.cclass
class Pool:
    """The model's rows come first. Their activities follow the columns that move, since most of a point stays."""

    rows: Rows
    chosen: Vec[i32]
    work: i64
    _model_count: i32
    _standings: Vec[Standing]
    _starts: Vec[i32]
    _occurrences: Vec[Occurrence]
    _seen: Vec[f64]
    _suspects: Vec[i32]
    _ranking: Vec[Keyed]
    _dense: Vec[f64]
    _by_hash: Vec[i32]
    """The latest cut with each ending of a hash. An error here only loses a cut, or keeps one twice."""
    _clock: i64
    _most_parallel: f64
    _density_penalty: f64
    _least_relative_score: f64

    def __init__(self, model: Rows, column_count: i32, parameters: Parameters) -> None:
        self.rows = Rows()
        self._most_parallel = parameters.most_parallel_cuts
        self._density_penalty = parameters.cut_density_penalty
        self._least_relative_score = parameters.least_relative_cut_score
        self._by_hash.resize(HASH_SLOTS)
        self._model_count = model.rows.size
        self._seen.resize(column_count)
        self._dense.resize(column_count)
        self._starts.resize(column_count + 2)
        for index in range(model.rows.size):
            self._store(model, index)
            self._suspect(index)
        for entry in model.entries.each():
            self._starts[entry.column + 2] += 1
        for column in range(column_count):
            self._starts[column + 2] += self._starts[column + 1]
        self._occurrences.resize(model.entries.size)
        for index in range(model.rows.size):
            for place in range(model.rows[index].first, model.rows[index].end):
                entry = model.entries[place]
                self._occurrences[self._starts[entry.column + 1]] = Occurrence(entry.weight, index)
                self._starts[entry.column + 1] += 1
        self.work = 2 * model.entries.size

    @cython.inline
    def is_cut(self, index: i32) -> bool:
        return index >= self._model_count

    @cython.cfunc
    def _store(self, rows: Rows, index: i32) -> None:
        self.rows.copy_from(rows, index)
        squares: f64 = 0
        for place in range(rows.rows[index].first, rows.rows[index].end):
            squares += cython.cast(f64, rows.entries[place].weight) * rows.entries[place].weight
        self._standings.push(Standing(max(sqrt(squares), 1), 0, self._clock, 0, False, False))

    @cython.inline
    def _suspect(self, index: i32) -> None:
        standing = self._standings.at(index)
        if not standing.is_suspect and not standing.is_active:
            standing.is_suspect = True
            self._suspects.push(index)

    @cython.cfunc
    def set_active(self, index: i32, is_active: bool) -> None:
        self._clock += 1
        self._standings[index].is_active = is_active
        self._standings[index].last_active = self._clock

    @cython.cfunc
    def add_cuts(self, cuts: Rows) -> None:
        """A cut that waits is violated still, so it is often found again."""
        for index in range(cuts.rows.size):
            code = _hash_of(cuts, index)
            known = self._by_hash.at((code >> 20) % HASH_SLOTS)
            if known[0] >= self._standings.size or self._standings[known[0]].hash != code:
                known[0] = self._standings.size
                self._store(cuts, index)
                self._standings[known[0]].hash = code
        self.work += cuts.entries.size >> 1

    @cython.cfunc
    def choose_model_rows(self, point: Ptr[f64], most: i32) -> None:
        """The most violated."""
        steps: i64 = self._seen.size
        for column in range(self._seen.size):
            step = point[column] - self._seen[column]
            if abs(step) > 1e-9:
                self._seen[column] = point[column]
                steps += 3 * (self._starts[column + 1] - self._starts[column])
                for place in range(self._starts[column], self._starts[column + 1]):
                    occurrence = self._occurrences[place]
                    self._standings[occurrence.row].activity += step * occurrence.weight
                    # A huge step leaves a rounding error in the activity.
                    if abs(step) > 1e8 or self._excess(occurrence.row, self._standings[occurrence.row].activity) > 0:
                        self._suspect(occurrence.row)
        self._ranking.clear()
        kept: i32 = 0
        for place in range(self._suspects.size):
            index = self._suspects[place]
            standing = self._standings.at(index)
            standing.activity = self.rows.activity(index, point)
            steps += 8 + self.rows.rows[index].end - self.rows.rows[index].first
            standing.is_suspect = not standing.is_active and self._rank(index, standing.activity, 1e-6)
            if standing.is_suspect:
                self._suspects[kept] = index
                kept += 1
        self._suspects.size = kept
        self.work += (steps >> 3) + 4 * kept
        sort_keyed(self._ranking.data, self._ranking.size)
        self.chosen.clear()
        for place in range(min(most, self._ranking.size)):
            self.chosen.push(self._ranking[place].item)

    @cython.cfunc
    def choose_cuts(self, point: Ptr[f64], most: i32, least_efficacy: f64) -> None:
        """The most violated for their length, leaving out any that is nearly parallel to a better one."""
        self._ranking.clear()
        for index in range(self._model_count, self.rows.rows.size):
            if not self._standings[index].is_active:
                length: i32 = self.rows.rows[index].end - self.rows.rows[index].first
                if self._rank(index, self.rows.activity(index, point), least_efficacy):
                    ranked = self._ranking.at(self._ranking.size - 1)
                    ranked.key = cython.cast(i64, ranked.key / (1 + self._density_penalty * length))
                self.work += 1 + (length >> 3)
        sort_keyed(self._ranking.data, self._ranking.size)
        self.chosen.clear()
        for place in range(min(self._ranking.size, 4 * most)):
            is_weak: bool = self._ranking[place].key > self._least_relative_score * self._ranking[0].key
            if is_weak or self.chosen.size == most:
                break
            index = cython.cast(i32, self._ranking[place].item)
            if not self._is_parallel_to_chosen(index):
                self.chosen.push(index)

    @cython.inline
    def _excess(self, index: i32, activity: f64) -> f64:
        return max(self.rows.rows[index].low - activity, activity - self.rows.rows[index].high)

    @cython.inline
    def _rank(self, index: i32, activity: f64, least: f64) -> bool:
        """By the distance of the point from the row, if that is at least `least`."""
        distance = self._excess(index, activity) / self._standings[index].norm
        if distance < least:
            return False
        self._ranking.push(Keyed(-cython.cast(i64, min(distance, 1e9) * 1e9), index))
        return True

    @cython.cfunc
    def _is_parallel_to_chosen(self, index: i32) -> bool:
        row = self.rows.rows[index]
        for place in range(row.first, row.end):
            self._dense[self.rows.entries[place].column] = self.rows.entries[place].weight
        is_parallel: bool = False
        for other in self.chosen.each():
            self.work += 1 + ((self.rows.rows[other].end - self.rows.rows[other].first) >> 3)
            product = abs(self.rows.activity(other, self._dense.data))
            if product > self._most_parallel * self._standings[index].norm * self._standings[other].norm:
                is_parallel = True
                break
        for place in range(row.first, row.end):
            self._dense[self.rows.entries[place].column] = 0
        return is_parallel

    @cython.cfunc
    def forget_cuts(self, most: i32, active: Ptr[Vec[i32]]) -> None:
        """Past `most` waiting cuts, keep half that many, the latest in use. `active` gets the new indices."""
        self._ranking.clear()
        for index in range(self._model_count, self.rows.rows.size):
            if not self._standings[index].is_active:
                self._ranking.push(Keyed(-self._standings[index].last_active, index))
        if self._ranking.size <= most:
            return
        sort_keyed(self._ranking.data, self._ranking.size)
        self.chosen.fill(self.rows.rows.size, 0)
        for place in range(most // 2, self._ranking.size):
            self.chosen[self._ranking[place].item] = -1
        kept = Rows()
        for index in range(self.rows.rows.size):
            if self.chosen[index] == 0:
                self.chosen[index] = kept.rows.size
                self._standings[kept.rows.size] = self._standings[index]
                self._by_hash[(self._standings[index].hash >> 20) % HASH_SLOTS] = kept.rows.size
                kept.copy_from(self.rows, index)
        self.rows = kept
        self._standings.size = kept.rows.size
        for place in range(active.size):
            active.data[place] = self.chosen[active.data[place]]
        self.work += kept.entries.size >> 2
