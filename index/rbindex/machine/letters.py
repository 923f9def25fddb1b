"""Text, a stride of 32 bytes at a time. Each test gives a bit for each byte."""

from typing import Any

from llvmlite import ir

from rbindex.alphabet import A, C, G, N, T
from rbindex.machine.emitter import I8, Emitter, action, operation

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
