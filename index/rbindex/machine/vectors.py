"""Arithmetic on eight lanes at once, written as on integers. A comparison gives -1 in the lanes where it holds."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from rbindex.machine.emitter import FIELDS, I1, I8, I64, IS_WIDE, VECTOR, WIDTH, WORDS, Emitter, action, operation

Vector: TypeAlias = Any


def _define(python_operator: Any, emit: Any) -> None:
    compiled = operation(lambda llvm, left, right: emit(llvm, llvm.splat(left), llvm.splat(right)))

    @overload(python_operator, jit_options={"forceinline": True})
    def on_vectors(left: Any, right: Any) -> Any:
        return (lambda left, right: compiled(left, right)) if VECTOR in (left, right) else None

    on_vectors.__annotations__.clear()  # numba wants its signature to equal the lambda's


for _operator, _instruction in {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.lshift: "shl",
    operator.rshift: "ashr",
}.items():
    _define(_operator, lambda llvm, left, right, name=_instruction: getattr(llvm, name)(left, right))
for _operator, _test in {operator.lt: "<", operator.ge: ">=", operator.eq: "==", operator.ne: "!="}.items():
    _define(_operator, lambda llvm, left, right, test=_test: llvm.compare(test, left, right))


@operation
def where(llvm: Emitter, holds: Any, chosen: Any, otherwise: Any) -> Any:
    return llvm.select(llvm.icmp_signed("<", holds, WORDS(None)), llvm.splat(chosen), llvm.splat(otherwise))


def _lane_bits(llvm: Emitter, holds: Any) -> Any:
    """A bit for each lane, set where a comparison holds."""
    return llvm.bits(llvm.icmp_signed("<", holds, WORDS(None)))


def _lanes_of(llvm: Emitter, bits: Any) -> Any:
    if IS_WIDE:
        return llvm.sext(llvm.bitcast(llvm.trunc(bits, I8), ir.VectorType(I1, WIDTH)), WORDS)
    own_bits = WORDS([1 << lane for lane in range(WIDTH)])
    return llvm.compare("==", llvm.and_(llvm.splat(bits), own_bits), own_bits)


def _load_vector(llvm: Emitter, words: Any, first: Any) -> Any:
    return llvm.read(words, first, WORDS, WIDTH)


@action
def store_vector(llvm: Emitter, words: Any, first: Any, vector: Any) -> None:
    llvm.store(llvm.opaque(vector), llvm.address(words, first, WORDS, WIDTH), align=1)


@action
def store_where(llvm: Emitter, holds: Any, words: Any, first: Any, vector: Any) -> None:
    chosen = llvm.select(llvm.icmp_signed("<", holds, WORDS(None)), vector, llvm.read(words, first, WORDS, WIDTH))
    llvm.store(llvm.opaque(chosen), llvm.address(words, first, WORDS), align=1)


@action
def scatter(llvm: Emitter, words: Any, places: Any, vector: Any) -> None:
    """Lane by lane, so that of two with one place the later stays."""
    for place, word in zip(llvm.lanes(places), llvm.lanes(vector), strict=True):
        llvm.store(word, llvm.address(words, place, I64, 1))


@operation
def with_lane(llvm: Emitter, vector: Any, lane: Any, word: Any) -> Any:
    is_lane = llvm.icmp_signed("==", WORDS(list(range(WIDTH))), llvm.splat(lane))
    return llvm.select(is_lane, llvm.splat(word), vector)


def _load_line(llvm: Emitter, data: Any, at: Any) -> Any:
    """The eight words of the cache line at `data[at]`. For a vector of lines, that is a transposition."""
    rows = [llvm.read(data, line, WORDS, 64) for line in llvm.lanes(at)]
    if len(rows) == 1:
        words = [llvm.read(data, llvm.add(at, I64(8 * word)), I64, 8) for word in range(WIDTH)]
    else:
        for stride in 4, 2, 1:  # swap the off-diagonal quarters, then those of each quarter, and so on
            low = [lane if not lane & stride else WIDTH + lane - stride for lane in range(WIDTH)]
            high = [lane + stride for lane in low]
            rows = [
                llvm.shuffle(rows[row & ~stride], rows[row | stride], high if row & stride else low)
                for row in range(WIDTH)
            ]
        words = rows
    return llvm.context.make_tuple(llvm.builder, types.UniTuple(VECTOR if len(rows) > 1 else types.int64, WIDTH), words)


def _load_pair(llvm: Emitter, data: Any, at: Any, word: Any) -> Any:
    """`word` and the next, of the cache lines at `data[at]`. No shuffle crosses 128 bits, which is slow on AVX2."""
    first = llvm.mul(word, I64(8))
    parts = [llvm.read(data, llvm.add(line, first), ir.VectorType(I64, 2), 16) for line in llvm.lanes(at)]
    parts = parts[::2] + parts[1::2]
    while len(parts) > 2:
        both = list(range(2 * parts[0].type.count))
        parts = [llvm.shuffle(left, right, both) for left, right in zip(parts[::2], parts[1::2], strict=True)]
    even, odd = map(llvm.opaque, parts)
    firsts = [lane // 2 * 2 + lane % 2 * WIDTH for lane in range(WIDTH)]
    words = [llvm.shuffle(even, odd, firsts), llvm.shuffle(even, odd, [place + 1 for place in firsts])]
    return llvm.context.make_tuple(llvm.builder, types.UniTuple(VECTOR, 2), words)


def lane_by_lane(function: Callable[[Any, int], int]) -> Callable[[Any, Vector], Vector]:
    """Compile `function(shared, number)` for a vector as eight calls, which keep to the integer registers."""

    def typer(typing: Any, shared: Any, numbers: Any) -> Any:
        callee = types.Dispatcher(function)
        signature = typing.resolve_function_type(callee, (shared, types.int64), {})

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            llvm, call = Emitter(context, builder), context.get_function(callee, signature)
            return llvm.join([call(builder, [args[0], number]) for number in llvm.lanes(args[1])])

        kind = VECTOR if numbers == VECTOR else types.int64
        return kind(shared, kind), generate

    return intrinsic(typer)


@operation
def in_each_field(llvm: Emitter, words: Any) -> Any:
    """The low 16 bits of each word, four times over."""
    fields = llvm.bitcast(words, FIELDS)
    return llvm.bitcast(llvm.shuffle(fields, fields, [field & -4 for field in range(FIELDS.count)]), WORDS)


@operation
def sizes_unless(llvm: Emitter, starts: Any, ends: Any, left_out: Any) -> Any:
    """`ends - starts` in each 16-bit field where `left_out` is 0."""
    starts, ends, left_out = (llvm.bitcast(words, FIELDS) for words in (starts, ends, left_out))
    is_kept = llvm.icmp_unsigned("==", left_out, FIELDS(None))
    return llvm.bitcast(llvm.select(is_kept, llvm.sub(ends, starts), FIELDS(None)), WORDS)


@operation
def sizes_below(llvm: Emitter, starts: Any, sizes: Any, limits: Any) -> Any:
    """In each 16-bit field, how much of `starts` to `starts + sizes` lies below `limits`."""
    starts, sizes, limits = (llvm.bitcast(words, FIELDS) for words in (starts, sizes, limits))
    room = llvm.invoke("llvm.usub.sat.v32i16", FIELDS, limits, starts)
    return llvm.bitcast(llvm.invoke("llvm.umin.v32i16", FIELDS, room, sizes), WORDS)


@operation
def clipped_fields(llvm: Emitter, starts: Any, ends: Any, limits: Any, chosen: Any) -> Any:
    """In each 16-bit field where `chosen` is not 0, how much of `starts` to `ends` lies below `limits`."""
    starts, ends, limits, chosen = (llvm.bitcast(words, FIELDS) for words in (starts, ends, limits, chosen))
    sizes = llvm.invoke("llvm.usub.sat.v32i16", FIELDS, llvm.invoke("llvm.umin.v32i16", FIELDS, ends, limits), starts)
    return llvm.bitcast(llvm.select(llvm.icmp_unsigned("!=", chosen, FIELDS(None)), sizes, FIELDS(None)), WORDS)


@operation
def fields_at_most(llvm: Emitter, words: Any, limits: Any) -> Any:
    """1 in each 16-bit field that is at most its limit."""
    holds = llvm.icmp_unsigned("<=", llvm.bitcast(words, FIELDS), llvm.bitcast(limits, FIELDS))
    return llvm.bitcast(llvm.zext(holds, FIELDS), WORDS)


in_lane = operation(lambda llvm, vector, lane: llvm.extract_element(vector, lane), lambda _: types.int64)
lanes_of = operation(_lanes_of, lambda _: VECTOR)
lane_bits = operation(_lane_bits, lambda _: types.int64)
load_vector = operation(_load_vector, lambda _: VECTOR)
load_pair = operation(_load_pair, lambda _: types.UniTuple(VECTOR, 2))
load_line = operation(_load_line, lambda like: types.UniTuple(like, WIDTH))
