"""Words of 64 bits and the memory that holds them: bit counts, loads and stores, packed numbers and prefetches.

Offsets are checked when NUMBA_BOUNDSCHECK is set.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from rbindex.arrays import Array, Ints
from rbindex.jit import inline
from rbindex.machine.emitter import FIELDS, I1, I16, I32, I64, WORDS, Emitter, action, operation

LOW_HALF = (1 << 32) - 1  # of a word
BURST = 64  # prefetches. With many more, the first pages leave the TLB before they are read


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
def reverse_bits(llvm: Emitter, word: Any) -> Any:
    return llvm.invoke("llvm.bitreverse.i64", I64, word)


@operation
def shift_down(llvm: Emitter, word: Any, count: Any) -> Any:
    """`word >> count` with zeros coming in, for a count below 64."""
    return llvm.lshr(word, llvm.splat(count) if word.type == WORDS else count)


@operation
def either(llvm: Emitter, holds: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if holds else otherwise` where that is a coin toss, which the compiler must not make a branch."""
    choice = llvm.select(llvm.icmp_unsigned("!=", holds, I64(0)), chosen, otherwise)
    choice.set_metadata("unpredictable", ir.Module.add_metadata(llvm.module, []))
    return choice


@operation
def wrapping_product(llvm: Emitter, left: Any, right: Any) -> Any:
    """The low 64 bits. The compiler takes it that a plain product does not overflow."""
    return llvm.mul(left, llvm.splat(right) if left.type == WORDS else right)


@action
def prefetch(llvm: Emitter, array: Any, index: Any) -> None:
    """Fetch into the second-level cache, which can wait for twice as many lines at once as the first."""
    for lane in llvm.lanes(index):
        llvm.invoke("llvm.prefetch.p0", ir.VoidType(), llvm.address(array, lane), I32(0), I32(2), I32(1))


@inline
def fetch_ahead(array: Array, places: Ints, turn: int, count: int, shift: int) -> None:
    """Call this at each turn of a loop that reads `array[places[turn] >> shift]`. It prefetches in bursts.

    In an index of gigabytes most addresses miss the TLB, and a prefetch cannot retire until its page is found. Among
    other work the CPU looks for only one or two pages at a time, and a line takes four times as long as in a burst.
    """
    if turn & (BURST - 1) == 0:
        for ahead in range(turn + BURST if turn else 0, min(count, turn + 2 * BURST)):
            prefetch(array, peek(places, ahead) >> shift)


def _element(llvm: Emitter, array: Any) -> Any:
    return llvm.context.get_data_type(array._fe_type.dtype)


@operation
def peek(llvm: Emitter, array: Any, index: Any) -> Any:
    """`array[index]` without the test for a negative index. Narrow elements are unsigned."""
    element = _element(llvm, array)
    return llvm.join([llvm.zext(llvm.read(array, lane, element, 1), I64) for lane in llvm.lanes(index)])


@operation
def get(llvm: Emitter, array: Any, index: Any) -> Any:
    """`array[index]`, with its sign, without the test for a negative index."""
    return llvm.sext(llvm.read(array, index, _element(llvm, array), 1), I64)


@action
def put(llvm: Emitter, array: Any, index: Any, value: Any) -> None:
    element = _element(llvm, array)
    llvm.store(llvm.trunc(value, element), llvm.address(array, index, element, 1))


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


@inline
def bits_at(words: Ints, bit: int, width: int) -> int:
    """A number of up to 64 bits, among others that are packed with the low bits first."""
    low, high = shift_down(peek(words, bit >> 6), bit & 63), peek(words, (bit >> 6) + 1) << 1 << (63 - (bit & 63))
    return (low | high) & shift_down(-1, 64 - width)


@inline
def set_bits(words: Ints, bit: int, number: int) -> None:
    """Where there were zeros. Other threads may set its neighbours."""
    atomic_or(words, bit >> 6, number << (bit & 63))
    carried = shift_down(shift_down(number, 1), 63 - (bit & 63))
    if carried:
        atomic_or(words, (bit >> 6) + 1, carried)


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
