"""Machine types and operations. A module that imports from here is compiled; see docs/architecture.md."""

from collections.abc import Iterator
from typing import Any, Generic, TypeAlias, TypeVar, dataclass_transform, overload

_T = TypeVar("_T")

i8: TypeAlias = int
u8: TypeAlias = int
i32: TypeAlias = int
i64: TypeAlias = int
u64: TypeAlias = int
i128: TypeAlias = int
f64: TypeAlias = float

I64_MAX: i64

@dataclass_transform()
class Struct:
    """The base of a C struct: annotated fields, no methods, copied by value."""

class Ptr(Generic[_T]):
    """A C pointer. Fields of a struct are reached straight through it."""

    @overload
    def __getitem__(self, index: int) -> _T: ...
    @overload
    def __getitem__(self, index: slice) -> bytes: ...
    def __setitem__(self, index: int, item: _T) -> None: ...
    def __add__(self, count: int) -> Ptr[_T]: ...
    def __getattr__(self, field: str) -> Any: ...
    def __setattr__(self, field: str, value: Any) -> None: ...

class Vec(Generic[_T]):
    """A growable C array that cannot be copied. Growth moves its items, so pointers into it go stale."""

    data: Ptr[_T]
    size: i32
    """May be assigned a smaller value, to cut the array short."""
    def __getitem__(self, index: int) -> _T: ...
    def __setitem__(self, index: int, item: _T) -> None: ...
    def each(self) -> Iterator[_T]:
        """Copies of the items. The loop's body must not grow the array."""
    def at(self, index: int) -> Ptr[_T]: ...
    def last(self) -> _T: ...
    def pop(self) -> _T: ...
    def clear(self) -> None: ...
    def release(self) -> None:
        """Free the memory. Needed only for a Vec inside a struct or another Vec."""
    def reserve(self, wanted: int) -> None: ...
    def extend(self) -> Ptr[_T]:
        """Add one item, uninitialised."""
    def push(self, item: _T) -> None: ...
    def resize(self, wanted: int) -> None:
        """New items are zeroed."""
    def fill(self, count: int, item: _T) -> None:
        """Replace the contents by `count` copies of `item`."""
    def insert(self, index: int, item: _T) -> None: ...

class Keyed(Struct):
    key: i64
    item: i64

def sort_keyed(items: Ptr[Keyed], count: int) -> None:
    """Ascending by key, then by item. Linear on an array that is nearly sorted."""

def popcount(word: u64) -> i32: ...
def lowest_bit(word: u64) -> i32: ...
def highest_bit(word: u64) -> i32: ...
def bit(index: int) -> u64:
    """The word with only bit `index % 64` set; `1 << index` would be 32 bits wide."""

def bits_from(index: int) -> u64: ...
def bits_upto(index: int) -> u64: ...
def prefetch(address: Ptr[Any]) -> None: ...
def floor_div(a: i64, b: i64) -> i64:
    """Rounds down, whereas `//` on machine integers truncates."""

def ceil_div(a: i64, b: i64) -> i64: ...
def wide_floor_div(a: i128, b: i128) -> i128: ...
def wide_ceil_div(a: i128, b: i128) -> i128: ...
def wide(value: int) -> i128: ...
def clamp(value: i128) -> i64:
    """The nearest of -I64_MAX..I64_MAX."""

def sqrt(value: f64) -> f64: ...
def floor(value: f64) -> f64: ...
def ceil(value: f64) -> f64: ...
def ldexp(value: f64, exponent: i32) -> f64:
    """`value * 2**exponent`."""

def ilogb(value: f64) -> i32:
    """The exponent of the greatest power of two that is at most `abs(value)`, which must not be 0."""

def check_signals() -> int:
    """Run Python's pending signal handlers, which may raise."""
