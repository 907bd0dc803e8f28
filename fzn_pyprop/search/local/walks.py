"""The two rules for which moves to keep: annealing, and descent under weights that grow in each local minimum.

Both judge a move by its energy: the change of the cost plus that of the weighted violations. Both can extend a move
that breaks a rule by moves that mend it, and judge that compound move as a whole.
"""

from typing import Final

import cython

from fzn_pyprop.native import Keyed, Ptr, Struct, Vec, exp, f64, i32, i64, log, sort_keyed, sqrt, u8
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.moves import CHANGE, CHEAPEN, KINDS, MEND, STEP, SWAP, Moves
from fzn_pyprop.search.local.network.evaluation import Mark, Network
from fzn_pyprop.search.local.network.graph import Graph, unbounded

PASSES: Final[i32] = 10
"""Over the graph, after which a move that is still being propagated is given up."""


@cython.final
@cython.cclass
class Record:
    """The best assignment so far: the cheapest one without a violation or, failing that, the one with the fewest."""

    violated: i64
    cost: i64
    is_new: bool
    _moves: Moves
    _values: Vec[i64]
    """By node, for the inputs that are movable."""
    _stale: Vec[i32]
    _is_stale: Vec[u8]

    def __init__(self, moves: Moves) -> None:
        self._moves = moves
        self._values.resize(moves.network.graph.nodes.size)
        self._is_stale.resize(self._values.size)
        self.forget()

    def forget(self) -> None:
        self.violated, self.cost, self.is_new = unbounded(), unbounded(), False

    def demand(self, cutoff: i64) -> None:
        """From now on only cheaper solutions count."""
        if self.violated or cutoff <= self.cost:
            self.violated, self.cost, self.is_new = 0, cutoff, False

    def restart(self) -> None:
        """After the inputs were loaded."""
        for node in self._moves.movable.each():
            self.note(node)
        self.consider()

    @cython.inline
    def note(self, node: i32) -> None:
        if not self._is_stale[node]:
            self._is_stale[node] = True
            self._stale.push(node)

    @cython.cfunc
    def consider(self) -> None:
        network = self._moves.network
        nodes = network.graph.nodes.data
        violated: i64 = network.violated.size
        if violated < self.violated or (not violated and nodes[network.cost].value < self.cost):
            self.violated, self.cost, self.is_new = violated, nodes[network.cost].value, True
            for node in self._stale.each():
                self._values[node] = nodes[node].value
                self._is_stale[node] = False
            self._stale.clear()

    def exchange(self) -> bool:
        """Put the record in the network, and the network's assignment in its place. A second call undoes that."""
        network = self._moves.network
        for node in self._moves.movable.each():
            value: i64 = self._values[node]
            self._values[node] = network.graph.nodes[node].value
            network.assign(node, value)
        return self._moves.finish_loading()


@cython.cclass
class Walk:
    """It goes on in rounds, each of a given amount of work."""

    is_over: bool
    reached: i64
    """The least cost without a violation in the later part of the round."""
    tried: i64
    moves: Moves
    network: Network
    graph: Graph
    random: Random
    record: Record
    scale: f64
    cost_weight: f64
    enough: i64
    """A lower cost than this lowers the energy no further."""
    kept_cost: i64
    longest_chain: i32

    def __init__(self, moves: Moves, record: Record, parameters: Parameters) -> None:
        self.moves, self.network, self.graph, self.random = moves, moves.network, moves.network.graph, moves.random
        self.record, self.is_over = record, True
        self.longest_chain = parameters.longest_compound_move

    @cython.inline
    def cost(self) -> i64:
        return self.graph.nodes[self.network.cost].value

    @cython.inline
    def energy(self) -> f64:
        rise: i64 = max(self.cost(), self.enough) - max(self.kept_cost, self.enough)
        return self.scale * self.network.penalty + self.cost_weight * rise

    @cython.cfunc
    def keep(self) -> None:
        for node in self.network.moved.each():
            self.record.note(node)
        self.network.keep()
        self.kept_cost = self.cost()
        self.record.consider()
        if not self.network.violated.size:
            self.reached = min(self.reached, self.kept_cost)

    @cython.cfunc
    def extend(self, threshold: f64) -> f64:
        """Mend what the move has broken until its energy, which is returned, is down to the threshold.

        A step may raise the energy if it eases its own rule, since the next can mend what it breaks in turn.
        """
        network = self.network
        energy: f64 = self.energy()
        rises: i32 = self.random.below(4)
        for _ in range(self.longest_chain):
            rule: i32 = network.broken_rule(self.random)
            if rule < 0 or energy <= threshold:
                break
            violation: i64 = self.graph.nodes[rule].value
            mark: Mark = network.mark()
            for attempt in range(3):
                if self.moves.lower(rule, 0) and network.propagate(PASSES):
                    if self.energy() < energy:
                        break
                    if rises and self.graph.nodes[rule].value < violation and self.random.below(3) <= attempt:
                        rises -= 1
                        break
                network.undo(mark)
            if network.moved.size == mark.moved:
                break
            energy = self.energy()
        return energy

    @cython.cfunc
    def sample_changes(self, changes: Ptr[Vec[Keyed]]) -> None:
        """By how much some moves change the cost, if at all, in ascending order."""
        changes.clear()
        self.kept_cost = self.cost()
        for attempt in range(150):
            kind: i32 = STEP if attempt & 1 and self.moves.can_make(STEP) else CHANGE if attempt % 3 else CHEAPEN
            if self.moves.make(kind) and self.network.propagate(PASSES) and self.cost() != self.kept_cost:
                changes.push(Keyed(abs(self.cost() - self.kept_cost), 0))
            self.network.reject()
        if not changes.size:
            changes.push(Keyed(1, 0))
        sort_keyed(changes.data, changes.size)


class Arm(Struct):
    """A kind of move, alone or extended, with what it has lately cost and achieved."""

    clock: f64
    share: f64
    work: f64
    gain: f64
    kind: i32
    is_compound: u8


@cython.final
@cython.cclass
class Annealing(Walk):
    """The temperature falls geometrically. The weights rise while more rules are violated than is tolerated, and
    otherwise fall, so the search keeps crossing the edge of the feasible region."""

    temperature: f64
    progress: f64
    _hot: f64
    _cold: f64
    _tolerance: f64
    _ticks: i32
    _tick_work: i64
    _next_tick: i64
    _has_cost: bool
    _has_crossed: bool
    _is_idle: bool
    _greatest_scale: f64
    _chill: f64
    """A factor on the last temperature, which moves it toward just below where rounds make their last gain."""
    _margin: f64
    _compound_worth: f64
    _quench: f64
    _last_gain: f64
    _last_reached: i64
    _uphill: i64
    _attempts: i64
    _arms: Vec[Arm]
    _learned: Vec[f64]
    """For each rule, the factor on its base weight."""
    _changes: Vec[Keyed]
    _range: tuple[float, float]
    _growth: f64
    _slow_growth: f64
    _least_share: f64

    def __init__(self, moves: Moves, record: Record, parameters: Parameters) -> None:
        Walk.__init__(self, moves, record, parameters)
        self._range, self._ticks = parameters.annealing_range, parameters.annealing_ticks
        self._growth, self._slow_growth = parameters.annealing_weight_growths
        self._least_share, self._margin = parameters.least_share_of_a_move, parameters.annealing_margin
        self._chill = 1
        self._compound_worth, self._quench = parameters.worth_of_a_compound_move, parameters.annealing_quench
        self.enough = -unbounded()
        self._learned.fill(self.network.rules.size, 1)
        for kind in range(KINDS):
            for is_compound in range(2 if self.network.rules.size and self.longest_chain else 1):
                if moves.can_make(kind):
                    self._arms.push(Arm(0, 1, 1, 0, kind, is_compound))

    def begin(self, work: i64, heat: f64, tolerance: f64, optimises: bool) -> None:
        """`heat` is the part of the range of temperatures to cross, and `tolerance` is in rules for each input."""
        changes = cython.address(self._changes)
        self._has_cost = optimises and self.moves.can_make(CHEAPEN)
        self.cost_weight = 1 if self._has_cost else 0
        self.sample_changes(changes)
        if not self._has_cost:
            self._changes.fill(1, Keyed(1, 0))
        typical: f64 = self._changes[self._changes.size * 2 // 3].key
        hottest: f64 = self._range[0] * typical
        self._cold = min((self._chill if self._has_cost else 1) * self._range[1] * self._changes[0].key, hottest / 2)
        self._hot = self._cold * exp(heat * log(hottest / self._cold))
        self._tolerance = tolerance * self.moves.movable.size
        self.scale = 4 * typical if self._has_cost else 1
        self._greatest_scale, self._last_gain, self._last_reached = 100 * self.scale, 0, unbounded()
        mean: f64 = 0
        for factor in self._learned.each():
            mean += log(factor) / self._learned.size
        mean = exp(mean)
        for at in range(self.network.rules.size):
            rule: i32 = self.network.rules[at]
            self.graph.nodes[rule].weight = self.network.base_weight(rule) * sqrt(self._learned[at] / mean)
        self.graph.work += self.network.rules.size
        self._tick_work = work // self._ticks + 1
        self._next_tick = self.graph.work + self._tick_work
        self.progress, self.temperature, self.reached = 0, self._hot, unbounded()
        self.is_over = self._has_crossed = self._is_idle = False

    def run(self, work: i64) -> None:
        end: i64 = self.graph.work + work
        self.kept_cost = self.cost()
        while self.graph.work < end and not self.is_over:
            self.is_over = not (self._has_cost or self.network.violated.size)
            arm = self._arms.data
            for at in range(1, self._arms.size):
                if self._arms[at].clock < arm.clock:
                    arm = self._arms.at(at)
            before: i64 = self.graph.work
            while self.graph.work < before + 100:
                arm.gain += self._try(arm.kind, arm.is_compound)
            arm.work += self.graph.work - before
            arm.clock += (self.graph.work - before) / arm.share
            if self.graph.work >= self._next_tick:
                self._tick()

    @cython.cfunc
    def _try(self, kind: i32, is_compound: bool) -> f64:
        """Returns what the move is worth to the choice among kinds. A compound kind earns only by being extended."""
        if not self.moves.make(kind):
            return 0
        self.tried += 1
        self._attempts += 1
        self.graph.work += 3
        if not self.network.propagate(PASSES):
            self.network.reject()
            return 0
        energy: f64 = self.energy()
        worth: f64 = 0.0 if is_compound else 1.0
        if energy > 0:
            threshold: f64 = -self.temperature * log((1 + self.random.below(1 << 30)) / 1073741824.0)
            if is_compound and energy > threshold:
                energy, worth = self.extend(threshold), self._compound_worth
            if energy > threshold:
                self.network.reject()
                return 0
            if energy > 0.01 * self.temperature:
                self._uphill += 1
        self.keep()
        return worth * (0.1 + min(abs(energy) / self.temperature, 2.0))

    @cython.cfunc
    def _tick(self) -> None:
        self._next_tick = self.graph.work + self._tick_work
        self._adapt_weights()
        self._adapt_shares()
        if self._attempts > 1000 + 10 * self.moves.movable.size:
            # Little happens where most moves are kept, or none.
            self._is_idle = 4 * self._uphill > self._attempts or not self._uphill
            self._uphill = self._attempts = 0
        if not self.network.violated.size:
            self.reached = min(self.reached, self.kept_cost)
        if self.progress < 0.5:
            self.reached = unbounded()
        elif self.reached < self._last_reached:
            self._last_reached, self._last_gain = self.reached, self.temperature
        self.progress += (3.0 if self._is_idle else 1.0) / self._ticks
        self.temperature = self._hot * exp(self.progress * log(self._cold / self._hot))
        if self.progress >= 1:
            self.is_over = True
            if self._last_gain and self._has_cost:
                self._chill = max(0.2, min(self._chill * sqrt(self._margin * self._last_gain / self._cold), 100.0))
            for at in range(self.network.rules.size):
                rule: i32 = self.network.rules[at]
                self._learned[at] = self.graph.nodes[rule].weight / self.network.base_weight(rule)

    @cython.cfunc
    def _adapt_weights(self) -> None:
        network = self.network
        left: f64 = max(0.85 - self.progress, 0.0)
        steps: f64 = 0
        self.graph.work += network.violated.size
        for rule in network.violated.each():
            steps += max(self.graph.nodes[rule].value * network.base_weight(rule), 1.0)
        growth: f64 = self._slow_growth
        if self._has_cost and steps <= self._tolerance * left * left:
            if self.progress < self._quench:
                self.scale = max(self.scale / (self._growth if self._has_crossed else 1.2), 1e-9 * self._cold)
        elif self._has_cost:
            self._has_crossed, growth = True, self._growth
            self.scale = min(self.scale * sqrt(growth), self._greatest_scale)
        for rule in network.violated.each():
            node = self.graph.nodes.at(rule)
            node.weight = min(node.weight * growth, 1e9)

    @cython.cfunc
    def _adapt_shares(self) -> None:
        most: f64 = 1e-9
        self.graph.work += self._arms.size
        for at in range(self._arms.size):
            arm = self._arms.at(at)
            arm.share = sqrt(arm.gain / arm.work)
            most = max(most, arm.share)
            arm.gain *= 0.99
            arm.work = 0.99 * arm.work + 1
        for at in range(self._arms.size):
            arm = self._arms.at(at)
            arm.share = max(arm.share / most, self._least_share)


@cython.final
@cython.cclass
class Jumps(Walk):
    """Each step takes the best of a few moves that aim at violated rules. If none lowers the energy, those rules get
    more weight. Once there is a solution, beating its cost is one more such rule."""

    _end: i64
    _optimises: bool
    _increment: f64
    _growth: f64
    _cost_unit: f64
    _samples: i32
    _best: Vec[Keyed]
    _changes: Vec[Keyed]

    def __init__(self, moves: Moves, record: Record, parameters: Parameters) -> None:
        Walk.__init__(self, moves, record, parameters)
        self.scale, self._samples = 1, parameters.most_jumps_sampled

    def begin(self, work: i64, optimises: bool, growth: f64) -> None:
        """Unless it `optimises`, the round ends at a solution. Each increment is `growth` times the last."""
        for rule in self.network.rules.each():
            self.graph.nodes[rule].weight = self.network.base_weight(rule)
        self.graph.work += self.network.rules.size
        self._cost_unit = 0
        if optimises:
            self.sample_changes(cython.address(self._changes))
            self._cost_unit = 1.0 / self._changes[self._changes.size >> 1].key
        self.cost_weight, self._increment, self._growth = self._cost_unit, 1, growth
        self._end, self._optimises = self.graph.work + work, optimises
        self.is_over, self.reached = False, unbounded()

    def run(self, work: i64) -> None:
        end: i64 = min(self.graph.work + work, self._end)
        self.kept_cost = self.cost()
        while self.graph.work < end and (self._optimises or self.network.violated.size):
            self.enough = self.record.cost - 1 if self._optimises else self.kept_cost
            self._step()
        self.is_over = self.graph.work >= self._end or not (self._optimises or self.network.violated.size)

    @cython.cfunc
    def _step(self) -> None:
        network, moves, random = self.network, self.moves, self.random
        is_dear: bool = self.kept_cost > self.enough
        tiny: f64 = 1e-9 * self._increment
        least: f64 = tiny
        improving: i32 = 0
        node: i32 = -1
        self._best.clear()
        for _ in range(min(6 + 3 * network.violated.size, self._samples)):
            # A jump is the best of several values of one input.
            if node >= 0 and self.graph.details[node].high - self.graph.details[node].low > 1 and random.below(2):
                is_made: bool = moves.change(node)
            elif not random.below(16):
                is_made = moves.make(SWAP)
            else:
                is_made = moves.make(CHEAPEN if is_dear and not random.below(network.violated.size + 1) else MEND)
            if is_made and network.propagate(PASSES):
                self.tried += 1
                node = network.moved.last()
                energy: f64 = self.energy()
                if energy > -tiny and not random.below(3):
                    energy = self.extend(-tiny)
                if energy < least:
                    least = energy
                    self._best.clear()
                    for moved in network.moved.each():
                        self._best.push(Keyed(self.graph.nodes[moved].value, moved))
                if energy <= -tiny:
                    improving += 1
            network.reject()
            if improving == 3:
                break
        for change in self._best.each():
            moves.put(change.item, change.key)
        if network.propagate(PASSES):
            self.keep()
        else:
            network.reject()
        if not improving:
            self._raise_weights()

    @cython.cfunc
    def _raise_weights(self) -> None:
        network, nodes = self.network, self.graph.nodes.data
        for rule in network.violated.each():
            nodes[rule].weight += self._increment * network.base_weight(rule)
        if self.kept_cost > self.enough and not network.violated.size:
            self.cost_weight += self._increment * self._cost_unit
        self.graph.work += 1 + (network.violated.size >> 2)
        self._increment *= self._growth
        if self._increment > 1e6:
            for rule in network.rules.each():
                nodes[rule].weight = max(nodes[rule].weight / self._increment, 1e-3 * network.base_weight(rule))
            self.graph.work += network.rules.size
            self.cost_weight /= self._increment
            self._increment = 1
