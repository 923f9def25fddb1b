"""Thirty-two symbols at a time, as a bit of each."""

from typing import Any

from llvmlite import ir

from rbindex.machine.emitter import I8, I64, Emitter, operation

WINDOW = 32
_SYMBOLS = ir.VectorType(I8, WINDOW)


@operation
def plane(llvm: Emitter, text: Any, at: Any, mask: Any) -> Any:
    """A bit for each of `text[at : at + 32]`, set if the symbol has a bit of `mask`."""
    chosen = llvm.and_(llvm.read(text, at, _SYMBOLS, WINDOW), llvm.splat(mask, _SYMBOLS))
    return llvm.bits(llvm.icmp_unsigned("!=", chosen, _SYMBOLS(None)))


@operation
def places_of(llvm: Emitter, text: Any, at: Any, symbol: Any) -> Any:
    """A bit for each of `text[at : at + 32]`, set if it is `symbol`."""
    return llvm.bits(llvm.icmp_unsigned("==", llvm.read(text, at, _SYMBOLS, WINDOW), llvm.splat(symbol, _SYMBOLS)))


@operation
def reverse_bits(llvm: Emitter, word: Any) -> Any:
    return llvm.invoke("llvm.bitreverse.i64", I64, word)
