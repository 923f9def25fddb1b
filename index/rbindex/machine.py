"""What numba cannot say, in LLVM's portable terms: unaligned loads, bit counts, prefetches and a few vector operations.

Every integer comes back as a signed 64-bit one. Offsets are checked when NUMBA_BOUNDSCHECK is set.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

I1, I8, I16, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 16, 32, 64))
LINE = ir.VectorType(I16, 32)


class Emitter:
    """LLVM's builder, with the few idioms that the operations below share."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def __getattr__(self, name: str) -> Any:
        return getattr(self.builder, name)

    def invoke(self, name: str, result: Any, *args: Any) -> Any:
        signature = ir.FunctionType(result, [arg.type for arg in args])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, signature, name), args)

    def address(self, array: Any, index: Any, kind: Any = I8, reach: int = 0) -> Any:
        """A pointer to `kind` at `array[index]`, from where `reach` elements will be touched."""
        if reach and self.context.enable_boundscheck:
            for edge in index, self.add(index, I64(reach - 1)):
                cgutils.do_boundscheck(self.context, self.builder, edge, array.nitems)
        return self.bitcast(self.gep(array.data, [index]), kind.as_pointer())

    def read(self, array: Any, index: Any, kind: Any, size: int) -> Any:
        return self.load(self.address(array, index, kind, size), align=1)

    def splat(self, value: Any, vector: Any) -> Any:
        first = self.insert_element(vector(None), self.trunc(value, vector.element), I32(0))
        return self.shuffle(first, first, [0] * vector.count)

    def shuffle(self, left: Any, right: Any, lanes: list[int]) -> Any:
        return self.shuffle_vector(left, right, ir.VectorType(I32, len(lanes))(lanes))

    def bits(self, flags: Any) -> Any:
        return self.zext(self.bitcast(flags, ir.IntType(flags.type.count)), I64)


def operation(emit: Callable[..., Any]) -> Any:
    """Turn `emit(emitter, *arrays_and_integers)` into a function that kernels can call."""

    def typer(_: Any, *given: Any) -> Any:
        kinds = [kind if isinstance(kind, types.Array) else types.int64 for kind in given]

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, arg) if isinstance(kind, types.Array) else arg
                for kind, arg in zip(kinds, args, strict=True)
            ]
            result = emit(Emitter(context, builder), *values)
            return I64(0) if result is None else result

        return types.int64(*kinds), generate

    # Numba reads the number of arguments off the signature.
    by_arity = {
        1: lambda _, a: typer(_, a),
        2: lambda _, a, b: typer(_, a, b),
        3: lambda _, a, b, c: typer(_, a, b, c),
        4: lambda _, a, b, c, d: typer(_, a, b, c, d),
        5: lambda _, a, b, c, d, e: typer(_, a, b, c, d, e),
    }
    return intrinsic(by_arity[emit.__code__.co_argcount - 1])


@operation
def popcount(llvm: Emitter, word: Any) -> Any:
    return llvm.invoke("llvm.ctpop.i64", I64, word)


@operation
def trailing_zeros(llvm: Emitter, word: Any) -> Any:
    return llvm.invoke("llvm.cttz.i64", I64, word, I1(0))


@operation
def bit_length(llvm: Emitter, word: Any) -> Any:
    return llvm.sub(I64(64), llvm.invoke("llvm.ctlz.i64", I64, word, I1(0)))


@operation
def shift_down(llvm: Emitter, word: Any, count: Any) -> Any:
    """`word >> count` with zeros coming in, for a count below 64."""
    return llvm.lshr(word, count)


@operation
def prefetch(llvm: Emitter, array: Any, index: Any) -> None:
    llvm.invoke("llvm.prefetch.p0", ir.VoidType(), llvm.address(array, index), I32(0), I32(3), I32(1))


@operation
def peek(llvm: Emitter, array: Any, index: Any) -> Any:
    """`array[index]` without the test for a negative index. Narrow elements are unsigned."""
    return llvm.zext(llvm.load(llvm.address(array, index, array.data.type.pointee, 1)), I64)


@operation
def load_u16(llvm: Emitter, data: Any, at: Any) -> Any:
    return llvm.zext(llvm.read(data, at, I16, 2), I64)


@operation
def load_word(llvm: Emitter, data: Any, at: Any) -> Any:
    return llvm.read(data, at, I64, 8)


@operation
def store_word(llvm: Emitter, data: Any, at: Any, word: Any) -> None:
    llvm.store(word, llvm.address(data, at, I64, 8), align=1)


@operation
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
def lanes_at_most(llvm: Emitter, data: Any, line: Any, limit: Any) -> Any:
    """A bit for each of the 32 16-bit numbers in a cache line, set if the number is at most `limit`."""
    return llvm.bits(llvm.icmp_unsigned("<=", llvm.read(data, line, LINE, 64), llvm.splat(limit, LINE)))


@operation
def lanes_equal(llvm: Emitter, numbers: Any, first: Any, value: Any) -> Any:
    """A bit for each of the 32 16-bit numbers from `numbers[first]` on, set if it is `value`."""
    return llvm.bits(llvm.icmp_unsigned("==", llvm.read(numbers, first, LINE, 32), llvm.splat(value, LINE)))


def clipped_run_sum(first_lane: int) -> Any:
    """An operation on a cache line whose 16-bit numbers, from `first_lane` on, are the ends of runs."""

    def emit(llvm: Emitter, data: Any, line: Any, chosen: Any, limit: Any) -> Any:
        """How much of the runs in the bit mask `chosen` lies below `limit`."""
        ends = llvm.invoke("llvm.umin.v32i16", LINE, llvm.read(data, line, LINE, 64), llvm.splat(limit, LINE))
        starts = llvm.shuffle(ends, LINE(None), [lane - 1 if lane > first_lane else 32 for lane in range(32)])
        mask = llvm.bitcast(llvm.trunc(llvm.shl(chosen, I64(first_lane)), I32), ir.VectorType(I1, 32))
        parts = llvm.select(mask, llvm.sub(ends, starts), LINE(None))
        return llvm.zext(llvm.invoke("llvm.vector.reduce.add.v32i16", I16, parts), I64)

    return operation(emit)
