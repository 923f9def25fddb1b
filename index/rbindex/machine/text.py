"""Letters and symbols, a stride of 32 or half a stride at a time. Each test gives a bit for each."""

from typing import Any

from llvmlite import ir

from rbindex.alphabet import A, C, G, N, T
from rbindex.machine.emitter import I8, I64, Emitter, action, operation

STRIDE = 32
_BYTES = ir.VectorType(I8, STRIDE)
_CASE_BIT = 0x20


def _each(byte: int) -> Any:
    return _BYTES([byte] * STRIDE)


@operation
def bytes_outside(llvm: Emitter, data: Any, at: Any, low: Any, high: Any) -> Any:
    above_low = llvm.sub(llvm.read(data, at, _BYTES, STRIDE), llvm.splat(low, _BYTES))
    return llvm.bits(llvm.icmp_unsigned(">", above_low, llvm.splat(llvm.sub(high, low), _BYTES)))


def _translate(llvm: Emitter, codes: Any, symbol_of: dict[int, int]) -> tuple[Any, Any]:
    """The symbols, with N for any other code, and where there was no other."""
    symbols, is_known = _each(N), None
    for code, symbol in symbol_of.items():
        is_code = llvm.icmp_unsigned("==", codes, _each(code))
        symbols = llvm.select(is_code, _each(symbol), symbols)
        is_known = is_code if is_known is None else llvm.or_(is_known, is_code)
    return symbols, is_known


@operation
def encode_letters(llvm: Emitter, data: Any, at: Any, text: Any, out: Any) -> Any:
    """Write the symbols of `data[at:]` to `text[out:]`. Gives the bytes that are none of ACGTN, in either case."""
    lower = llvm.or_(llvm.read(data, at, _BYTES, STRIDE), _each(_CASE_BIT))
    symbols, is_known = _translate(llvm, lower, dict(zip(b"acgtn", (A, C, G, T, N), strict=True)))
    llvm.store(symbols, llvm.address(text, out, _BYTES, STRIDE), align=1)
    return llvm.bits(llvm.not_(is_known))


@action
def encode_nibbles(llvm: Emitter, data: Any, at: Any, text: Any, out: Any) -> None:
    """The same for half a stride of BAM's 4-bit codes, two to a byte, the first on top."""
    half = STRIDE // 2
    packed = llvm.read(data, at, ir.VectorType(I8, half), half)
    firsts, seconds = llvm.lshr(packed, packed.type([4] * half)), llvm.and_(packed, packed.type([15] * half))
    codes = llvm.shuffle(firsts, seconds, [lane // 2 + half * (lane % 2) for lane in range(STRIDE)])
    symbols, _ = _translate(llvm, codes, {1: A, 2: C, 4: G, 8: T})
    llvm.store(symbols, llvm.address(text, out, _BYTES, STRIDE), align=1)


@operation
def plane(llvm: Emitter, text: Any, at: Any, mask: Any) -> Any:
    """A bit for each of `text[at : at + 32]`, set if the symbol has a bit of `mask`."""
    chosen = llvm.and_(llvm.read(text, at, _BYTES, STRIDE), llvm.splat(mask, _BYTES))
    return llvm.bits(llvm.icmp_unsigned("!=", chosen, _BYTES(None)))


@operation
def places_of(llvm: Emitter, text: Any, at: Any, symbol: Any) -> Any:
    """A bit for each of `text[at : at + 32]`, set if it is `symbol`."""
    return llvm.bits(llvm.icmp_unsigned("==", llvm.read(text, at, _BYTES, STRIDE), llvm.splat(symbol, _BYTES)))


@action
def store_window(llvm: Emitter, out: Any, at: Any, text: Any, start: Any, is_revcomp: Any) -> None:
    """Write `text[start : start + 32]`, or its reverse complement, to `out[at:]`."""
    symbols = llvm.read(text, start, _BYTES, STRIDE)
    is_base = llvm.icmp_unsigned("<", symbols, _BYTES([N] * STRIDE))
    complements = llvm.select(is_base, llvm.xor(symbols, _BYTES([3] * STRIDE)), symbols)
    revcomp = llvm.shuffle(complements, complements, list(reversed(range(STRIDE))))
    chosen = llvm.select(llvm.icmp_unsigned("!=", is_revcomp, I64(0)), revcomp, symbols)
    llvm.store(chosen, llvm.address(out, at, _BYTES, STRIDE), align=1)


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
