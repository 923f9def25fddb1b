"""Arithmetic on eight lanes at once, written as on integers. A comparison gives -1 in the lanes where it holds."""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import overload

from rbindex.machine.emitter import FIELDS, I1, I8, I64, VECTOR, WIDTH, WORDS, Emitter, action, operation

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
    _define(_operator, lambda llvm, left, right, test=_test: llvm.sext(llvm.icmp_signed(test, left, right), WORDS))


@operation
def where(llvm: Emitter, holds: Any, chosen: Any, otherwise: Any) -> Any:
    return llvm.select(llvm.icmp_signed("<", holds, WORDS(None)), llvm.splat(chosen), llvm.splat(otherwise))


def _lane_bits(llvm: Emitter, holds: Any) -> Any:
    """A bit for each lane, set where a comparison holds."""
    return llvm.bits(llvm.icmp_signed("<", holds, WORDS(None)))


def _lanes_of(llvm: Emitter, bits: Any) -> Any:
    return llvm.sext(llvm.bitcast(llvm.trunc(bits, I8), ir.VectorType(I1, WIDTH)), WORDS)


def _load_vector(llvm: Emitter, words: Any, first: Any) -> Any:
    return llvm.read(words, first, WORDS, WIDTH)


@action
def store_vector(llvm: Emitter, words: Any, first: Any, vector: Any) -> None:
    llvm.store(vector, llvm.address(words, first, WORDS, WIDTH), align=1)


@action
def store_where(llvm: Emitter, holds: Any, words: Any, first: Any, vector: Any) -> None:
    chosen = llvm.select(llvm.icmp_signed("<", holds, WORDS(None)), vector, llvm.read(words, first, WORDS, WIDTH))
    llvm.store(chosen, llvm.address(words, first, WORDS), align=1)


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
load_line = operation(_load_line, lambda like: types.UniTuple(like, WIDTH))
