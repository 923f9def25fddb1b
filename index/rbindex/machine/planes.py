"""Thirty-two symbols at a time, as a bit of each."""

from typing import Any

from llvmlite import ir

from rbindex.alphabet import N
from rbindex.machine.emitter import I8, I64, Emitter, action, operation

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


@action
def store_window(llvm: Emitter, out: Any, at: Any, text: Any, start: Any, is_revcomp: Any) -> None:
    """Write `text[start : start + 32]`, or its reverse complement, to `out[at:]`."""
    symbols = llvm.read(text, start, _SYMBOLS, WINDOW)
    is_base = llvm.icmp_unsigned("<", symbols, _SYMBOLS([N] * WINDOW))
    complements = llvm.select(is_base, llvm.xor(symbols, _SYMBOLS([3] * WINDOW)), symbols)
    revcomp = llvm.shuffle(complements, complements, list(reversed(range(WINDOW))))
    chosen = llvm.select(llvm.icmp_unsigned("!=", is_revcomp, I64(0)), revcomp, symbols)
    llvm.store(chosen, llvm.address(out, at, _SYMBOLS, WINDOW), align=1)


@operation
def reverse_bits(llvm: Emitter, word: Any) -> Any:
    return llvm.invoke("llvm.bitreverse.i64", I64, word)
