"""From the bytes of a file, in either format, to its items."""

from collections.abc import Callable, Iterator

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.limits import MAX_BYTES
from fzn_pyprop.flatzinc.scanner import Declined, Scanner

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_CONTEXT_BYTES = 4096


def read_items(source: bytes) -> Iterator[object]:
    """Each Declaration, ConstraintItem and SolveItem. Text is read as they are asked for."""
    source = checked(source)
    if is_json(source):
        from fzn_pyprop.flatzinc.json_reader import read_json

        yield from read_json(source.decode())
    else:
        yield from read_text(source, lambda scanner: None)


def read_text(source: bytes, advance: Callable[[Scanner], None]) -> Iterator[object]:
    """Of a `checked` source. Before each item, `advance` may move the scanner past some that it has read itself."""
    scanner = Scanner(source)
    try:
        advance(scanner)
        for item in iter(scanner.next_item, None):
            yield item
            advance(scanner)
    except Declined:
        raise _syntax_error(source, scanner) from None


def checked(source: bytes) -> bytes:
    """UTF-8 of a size that can be read, without a byte-order mark."""
    if len(source) > MAX_BYTES:
        raise InputError("the file is too large: the limit is 2 GiB")
    source = source.removeprefix(_BYTE_ORDER_MARK)
    _check_encoding(source)
    return source


def _check_encoding(source: bytes) -> None:
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise InputError("the file is in UTF-16: save it as UTF-8", 1)
    if not source.isascii():
        try:
            source.decode()
        except UnicodeDecodeError as error:
            line = source.count(b"\n", 0, error.start) + 1
            raise InputError(f"the file is not UTF-8 text: it holds the byte {source[error.start]:#x}", line) from None


def is_json(source: bytes) -> bool:
    """Text too can start with a brace, as in `{1,3}: n = 1;`, but not with a string after it."""
    start = source[:_CONTEXT_BYTES].lstrip()
    return start.startswith(b"{") and start[1:].lstrip()[:1] in (b'"', b"}", b"")


def _syntax_error(source: bytes, scanner: Scanner) -> InputError:
    """The grammar's verdict on the declined item, less the long lists that would take it minutes to read."""
    from fzn_pyprop.flatzinc.grammar import parse_items

    pieces = []
    position, last = scanner.item_start, len(source.rstrip())
    for start, end in sorted(scanner.sound_stretches):
        if start >= position:
            # An empty comment keeps the last line of a file that is cut off from being a blank one.
            pieces += [source[position:start], b"\n" * source.count(b"\n", start, min(end, last)), b"%" * (end >= last)]
            position = end
    pieces.append(source[position : scanner.position + _CONTEXT_BYTES])
    try:
        parse_items(b"".join(pieces).decode(errors="ignore"), scanner.item_line)
    except InputError as error:
        return error
    return InputError("syntax error", scanner.item_line)
