"""Signed elements of arrays of any width, and a choice that costs no branch."""

from typing import Any

from llvmlite import ir

from rbindex.machine.emitter import I64, WORDS, Emitter, action, operation


def _element(llvm: Emitter, array: Any) -> Any:
    return llvm.context.get_data_type(array._fe_type.dtype)


@operation
def get(llvm: Emitter, array: Any, index: Any) -> Any:
    """`array[index]`, with its sign, without the test for a negative index."""
    return llvm.sext(llvm.read(array, index, _element(llvm, array), 1), I64)


@action
def put(llvm: Emitter, array: Any, index: Any, value: Any) -> None:
    element = _element(llvm, array)
    llvm.store(llvm.trunc(value, element), llvm.address(array, index, element, 1))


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
