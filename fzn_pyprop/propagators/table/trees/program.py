"""A propagator tree as the code of a virtual machine, and that machine.

A step prunes, and then either branches on a literal, or permutes the literals and jumps. It leads only to earlier
steps. The machine is a function from the absent literals to the pruned ones; it permutes those, not its code.
"""

from collections.abc import Callable
from typing import Any, Final

import cython

from fzn_pyprop.native import Ptr, Struct, Vec, bit, highest_bit, i32, i64, lowest_bit, u8, u64

STOP: Final[i32] = 0
"""The number of the step that ends a run."""
JUMP: Final[i32] = 64
"""In place of the literal that a step tests."""
MOST_ANSWER_BITS: Final[i32] = 14


class Step(Struct):
    prune: u64
    left: i32
    """Next when the literal is present; a jump's target."""
    right: i32
    """Next when it is absent; a jump's number."""


class TreeFrame(Struct):
    """What a run had gathered before a jump."""

    pruned: u64
    tested: u64
    jump: i32


class TreeAnswer(Struct):
    absent: u64
    pruned: u64


@cython.inline
def permuted(literals: u64, images: Ptr[u8]) -> u64:
    result: u64 = 0
    while literals:
        result |= bit(images[lowest_bit(literals)])
        literals &= literals - 1
    return result


@cython.final
@cython.cclass
class Program:
    literal_count: i32
    root: i32
    nodes: i64
    """Of the tree. It has fewer steps, since equal subtrees share theirs."""
    work: i64
    """What generating it took."""
    steps: Vec[Step]
    tests: Vec[u8]
    untested: Vec[u64]
    """For each jump, the literals that may yet be tested."""
    permutations: Vec[u8]
    """For each jump, the image of each literal, and then the preimage."""
    tested: u64
    """The literals that the last `trace` found absent."""
    native: u64
    """The address of the same function as machine code, or 0."""
    library: object
    """Keeps that code loaded."""
    _frames: Vec[TreeFrame]
    _answers: Vec[TreeAnswer]
    _shift: i32

    def __init__(self, literal_count: i32) -> None:
        self.literal_count = literal_count
        self.steps.resize(1)
        self.tests.resize(1)
        self._frames.resize(JUMP + 1)

    @cython.inline
    def images(self, jump: i32) -> Ptr[u8]:
        return self.permutations.data + 2 * jump * self.literal_count

    @cython.inline
    def _walk(self, absent: u64, tracing: bool) -> u64:
        steps, tests = self.steps.data, self.tests.data
        at = self.root
        pruned: u64 = 0
        tested: u64 = 0
        depth: i32 = 0
        while at != STOP:
            step = steps[at]
            test: i32 = tests[at]
            pruned |= step.prune
            if test == JUMP:
                self._frames[depth] = TreeFrame(pruned, tested, step.right)
                depth += 1
                absent = permuted(absent & self.untested[step.right], self.images(step.right))
                pruned = tested = 0
                at = step.left
            else:
                # Which way a test goes cannot be predicted, so it is arithmetic and no branch.
                is_absent: i32 = absent >> test & 1
                at = step.left ^ ((step.left ^ step.right) & -is_absent)
                if tracing and step.left != step.right:
                    tested |= absent & bit(test)
        while depth:
            depth -= 1
            frame = self._frames[depth]
            preimages = self.images(frame.jump) + self.literal_count
            pruned = frame.pruned | permuted(pruned, preimages)
            if tracing:
                tested = frame.tested | permuted(tested, preimages)
        if tracing:
            self.tested = tested
        return pruned

    @cython.inline
    def run(self, absent: u64) -> u64:
        """The literals to prune. A search meets the same few states again and again, so recent ones are remembered."""
        answer = self._answers.data + (absent * cython.cast(u64, 0x9E3779B97F4A7C15) >> self._shift)
        if answer.absent != absent:
            answer.absent = absent
            answer.pruned = self.run_afresh(absent) & ~absent
        return answer.pruned

    @cython.cfunc
    def run_afresh(self, absent: u64) -> u64:
        if self.native:
            return cython.cast(Callable[[u64], u64], self.native)(absent)
        return self._walk(absent, False)

    def prepare_to_run(self) -> None:
        bits = min(highest_bit(self.nodes + 64) + 2, MOST_ANSWER_BITS)
        self._shift = 64 - bits
        self._answers.fill(bit(bits), TreeAnswer(0, self.run_afresh(0)))

    @cython.cfunc
    def trace(self, absent: u64) -> u64:
        return self._walk(absent, True)

    def prunings(self, absent: u64) -> int:
        return self.run(absent)

    @property
    def step_count(self) -> int:
        return self.steps.size

    @property
    def jump_count(self) -> int:
        return self.untested.size

    def step(self, number: i32) -> tuple[int, int, int, int]:
        """(prune, test, left, right)"""
        return self.steps[number].prune, self.tests[number], self.steps[number].left, self.steps[number].right

    def jump(self, number: i32) -> tuple[int, list[int]]:
        """The untested literals, and the images followed by the preimages."""
        images = self.images(number)
        return self.untested[number], [images[index] for index in range(2 * self.literal_count)]

    def code(self) -> bytes:
        """In this machine's byte order."""
        return (
            bytes_of(self.steps.data, 16 * self.steps.size)
            + bytes_of(self.untested.data, 8 * self.untested.size)
            + bytes_of(self.tests.data, self.tests.size)
            + bytes_of(self.permutations.data, self.permutations.size)
        )

    def load(self, code: bytes, steps: int, jumps: int) -> bool:
        """The reverse of `code`. Only the length is checked, so the program must pass an audit before it runs."""
        if steps < 1 or jumps < 0 or len(code) != 17 * steps + (8 + 2 * self.literal_count) * jumps:
            return False
        self.steps.resize(steps)
        self.untested.resize(jumps)
        self.tests.resize(steps)
        self.permutations.resize(2 * self.literal_count * jumps)
        rest = cython.cast(Ptr[u8], code)
        rest = _copy(rest, self.steps.data, 16 * self.steps.size)
        rest = _copy(rest, self.untested.data, 8 * self.untested.size)
        rest = _copy(rest, self.tests.data, self.tests.size)
        _copy(rest, self.permutations.data, self.permutations.size)
        return True


@cython.cfunc
def bytes_of(start: Ptr[Any], count: i64) -> bytes:
    memory: Any = cython.cast(Ptr[u8], start)[:count] if count else b""
    return memory


@cython.cfunc
def _copy(source: Ptr[u8], target: Ptr[Any], count: i64) -> Ptr[u8]:
    for index in range(count):
        cython.cast(Ptr[u8], target)[index] = source[index]
    return source + count
