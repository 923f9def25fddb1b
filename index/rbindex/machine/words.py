"""Bit counts, unaligned loads, prefetches and searches of memory. Offsets are checked when NUMBA_BOUNDSCHECK is set."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from rbindex.machine.emitter import FIELDS, I1, I8, I16, I32, I64, WORDS, Emitter, action, operation

LOW_HALF = (1 << 32) - 1  # of a word


@operation
def popcount(llvm: Emitter, word: Any) -> Any:
    return llvm.invoke("llvm.ctpop." + ("v8i64" if word.type == WORDS else "i64"), word.type, word)


@operation
def trailing_zeros(llvm: Emitter, word: Any) -> Any:
    return llvm.invoke("llvm.cttz.i64", I64, word, I1(0))


@operation
def bit_length(llvm: Emitter, word: Any) -> Any:
    return llvm.sub(I64(64), llvm.invoke("llvm.ctlz.i64", I64, word, I1(0)))


@operation
def reversed_bytes(llvm: Emitter, word: Any) -> Any:
    return llvm.invoke("llvm.bswap.i64", I64, word)


@operation
def shift_down(llvm: Emitter, word: Any, count: Any) -> Any:
    """`word >> count` with zeros coming in, for a count below 64."""
    return llvm.lshr(word, llvm.splat(count) if word.type == WORDS else count)


@action
def prefetch(llvm: Emitter, array: Any, index: Any) -> None:
    """Fetch into the second-level cache, which can wait for twice as many lines at once as the first."""
    for lane in llvm.lanes(index):
        llvm.invoke("llvm.prefetch.p0", ir.VoidType(), llvm.address(array, lane), I32(0), I32(2), I32(1))


@operation
def peek(llvm: Emitter, array: Any, index: Any) -> Any:
    """`array[index]` without the test for a negative index. Narrow elements are unsigned."""
    element = llvm.context.get_data_type(array._fe_type.dtype)
    return llvm.join([llvm.zext(llvm.read(array, lane, element, 1), I64) for lane in llvm.lanes(index)])


@operation
def load_u16(llvm: Emitter, data: Any, at: Any) -> Any:
    return llvm.zext(llvm.read(data, at, I16, 2), I64)


@operation
def load_word(llvm: Emitter, data: Any, at: Any) -> Any:
    return llvm.read(data, at, I64, 8)


@action
def store_word(llvm: Emitter, data: Any, at: Any, word: Any) -> None:
    llvm.store(word, llvm.address(data, at, I64, 8), align=1)


@action
def atomic_or(llvm: Emitter, words: Any, index: Any, bits: Any) -> None:
    llvm.atomic_rmw("or", llvm.address(words, index, I64, 1), bits, "monotonic")


@operation
def find_byte(llvm: Emitter, data: Any, start: Any, end: Any, byte: Any) -> Any:
    """The first place of `byte` in `data[start:end]`, or `end`."""
    begin = llvm.address(data, start)
    found = llvm.ptrtoint(llvm.invoke("memchr", begin.type, begin, llvm.trunc(byte, I32), llvm.sub(end, start)), I64)
    return llvm.select(llvm.icmp_unsigned("==", found, I64(0)), end, llvm.sub(found, llvm.ptrtoint(data.data, I64)))


@operation
def copy_bytes(llvm: Emitter, target: Any, at: Any, source: Any, start: Any, end: Any) -> Any:
    """Copy `source[start:end]` to `target[at:]`, and return where the copy ends."""
    size = llvm.sub(end, start)
    with llvm.if_then(llvm.icmp_signed(">", size, I64(0))):
        llvm.address(target, llvm.add(at, llvm.sub(size, I64(1))), reach=1)
        llvm.address(source, llvm.sub(end, I64(1)), reach=1)
        cgutils.raw_memcpy(llvm.builder, llvm.address(target, at), llvm.address(source, start), size, 1)
    return llvm.add(at, size)


def _bit_planes(llvm: Emitter, symbols: Any) -> Any:
    planes = I64(0)
    for bit in range(3):
        has_bit = llvm.icmp_unsigned("!=", llvm.and_(symbols, symbols.type([1 << bit] * 16)), symbols.type(None))
        planes = llvm.or_(planes, llvm.shl(llvm.bits(has_bit), I64(16 * bit)))
    return planes


@operation
def planes_rightward(llvm: Emitter, text: Any, at: Any) -> Any:
    """Bits 0, 1 and 2 of the symbols `text[at]`, `text[at + 1]`..., as three planes of 16 bits."""
    return _bit_planes(llvm, llvm.read(text, at, ir.VectorType(I8, 16), 16))


@operation
def planes_leftward(llvm: Emitter, text: Any, at: Any) -> Any:
    """The same for `text[at]`, `text[at - 1]`..."""
    symbols = llvm.read(text, llvm.sub(at, I64(15)), ir.VectorType(I8, 16), 16)
    return _bit_planes(llvm, llvm.shuffle(symbols, symbols, list(range(15, -1, -1))))


@operation
def u16_at_most(llvm: Emitter, data: Any, line: Any, limit: Any) -> Any:
    """A bit for each of the 32 16-bit numbers in a cache line, set if the number is at most `limit`."""
    return llvm.bits(llvm.icmp_unsigned("<=", llvm.read(data, line, FIELDS, 64), llvm.splat(limit, FIELDS)))


@operation
def u16_equal(llvm: Emitter, numbers: Any, first: Any, value: Any) -> Any:
    """A bit for each of the 32 16-bit numbers from `numbers[first]` on, set if it is `value`."""
    return llvm.bits(llvm.icmp_unsigned("==", llvm.read(numbers, first, FIELDS, 32), llvm.splat(value, FIELDS)))


@operation
def bit_column(llvm: Emitter, data: Any, at: Any, bit: Any) -> Any:
    """One bit of each of the 16 16-bit numbers from `data[at]` on."""
    rows = llvm.read(data, at, ir.VectorType(I16, 16), 32)
    chosen = llvm.and_(rows, llvm.splat(llvm.shl(I64(1), bit), rows.type))
    return llvm.bits(llvm.icmp_unsigned("!=", chosen, rows.type(None)))


def clipped_run_sum(fields: list[int], bits: list[int]) -> Any:
    """An operation on a cache line in which run r ends at 16-bit field `fields[r]`.

    It is given a word that chooses run r by bit `bits[r]` of field `fields[r] % 4`, and gives how much of the chosen
    runs lies below a limit.
    """
    before, bit_of = dict(zip(fields[1:], fields, strict=False)), dict(zip(fields, bits, strict=True))

    def emit(llvm: Emitter, data: Any, line: Any, chosen: Any, limit: Any) -> Any:
        ends = llvm.invoke("llvm.umin.v32i16", FIELDS, llvm.read(data, line, FIELDS, 64), llvm.splat(limit, FIELDS))
        starts = llvm.shuffle(ends, FIELDS(None), [before.get(field, 32) for field in range(32)])
        own_bits = FIELDS([1 << bit_of[field] if field in bit_of else 0 for field in range(32)])
        is_chosen = llvm.icmp_unsigned(
            "!=", llvm.and_(llvm.bitcast(llvm.splat(chosen), FIELDS), own_bits), FIELDS(None)
        )
        parts = llvm.select(is_chosen, llvm.sub(ends, starts), FIELDS(None))
        return llvm.zext(llvm.invoke("llvm.vector.reduce.add.v32i16", I16, parts), I64)

    return operation(emit)
