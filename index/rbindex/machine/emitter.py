"""Lets a few lines of LLVM be called from kernels, on integers and on vectors of eight."""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, register_model

_PROBE = "define <32 x i16> @probe(<32 x i16> %fields) { %sum = add <32 x i16> %fields, %fields ret <32 x i16> %sum }"
WIDTH = 8
I1, I8, I16, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 16, 32, 64))
WORDS = ir.VectorType(I64, WIDTH)
FIELDS = ir.VectorType(I16, 4 * WIDTH)


def has_avx512(name: str | None, features: str) -> bool:
    if "avx512bw" in features or not name:
        return "+avx512bw" in features
    binding.initialize_native_target()  # only LLVM knows what a name implies
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(name, features)
    return "zmm" in machine.emit_assembly(binding.parse_assembly(_PROBE))


# Kernels are compiled for the CPU at hand, unless NUMBA_CPU_NAME names another.
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
IS_WIDE = has_avx512(config.CPU_NAME, _FEATURES)  # a vector of eight lanes fits one register


class VectorType(types.Type):
    """Eight signed 64-bit integers, one for each lane of a group."""


VECTOR = VectorType("Vector")
register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, WORDS))


class Emitter:
    """LLVM's builder, with the few idioms that the operations share."""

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

    def read(self, array: Any, index: Any, kind: Any, reach: int) -> Any:
        return self.load(self.address(array, index, kind, reach), align=1)

    def splat(self, value: Any, vector: Any = WORDS) -> Any:
        if value.type == vector:
            return value
        first = self.insert_element(vector(None), self.trunc(value, vector.element), I32(0))
        return self.shuffle(first, first, [0] * vector.count)

    def shuffle(self, left: Any, right: Any, lanes: list[int]) -> Any:
        return self.shuffle_vector(left, right, ir.VectorType(I32, len(lanes))(lanes))

    def opaque(self, vector: Any) -> Any:
        """The same words, whose origin the optimiser may not see, unless the CPU has AVX-512.

        It would pack the results of comparisons as if there were mask registers, and make blends into masked stores.
        """
        if IS_WIDE:
            return vector
        numbers = self.bitcast(vector, ir.VectorType(ir.DoubleType(), WIDTH))  # the fence takes no integers
        return self.bitcast(self.invoke("llvm.arithmetic.fence.v8f64", numbers.type, numbers), WORDS)

    def compare(self, test: str, left: Any, right: Any) -> Any:
        return self.opaque(self.sext(self.icmp_signed(test, left, right), WORDS))

    def bits(self, flags: Any) -> Any:
        return self.zext(self.bitcast(flags, ir.IntType(flags.type.count)), I64)

    def lanes(self, value: Any) -> list[Any]:
        return [self.extract_element(value, I32(lane)) for lane in range(WIDTH)] if value.type == WORDS else [value]

    def join(self, lanes: list[Any]) -> Any:
        vector = WORDS(None)
        for number, lane in enumerate(lanes):
            vector = self.insert_element(vector, lane, I32(number))
        return vector if len(lanes) == WIDTH else lanes[0]


def operation(emit: Callable[..., Any], gives: Callable[[Any], Any] = lambda like: like) -> Any:
    """Turn `emit(emitter, *arguments)` into a function that kernels can call.

    Integers arrive as signed 64-bit ones. The result is a vector if any argument is, unless `gives` says otherwise.
    """

    def typer(*given: Any) -> Any:
        kinds = [kind if isinstance(kind, types.Array | VectorType) else types.int64 for kind in given]
        result_type = gives(VECTOR if VECTOR in kinds else types.int64)

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, arg) if isinstance(kind, types.Array) else arg
                for kind, arg in zip(kinds, args, strict=True)
            ]
            result = emit(Emitter(context, builder), *values)
            return context.get_dummy_value() if result_type == types.none else result

        return result_type(*kinds), generate

    by_arity = {  # numba reads the number of arguments off the signature
        1: lambda _, a: typer(a),
        2: lambda _, a, b: typer(a, b),
        3: lambda _, a, b, c: typer(a, b, c),
        4: lambda _, a, b, c, d: typer(a, b, c, d),
        5: lambda _, a, b, c, d, e: typer(a, b, c, d, e),
    }
    return intrinsic(by_arity[emit.__code__.co_argcount - 1])


def action(emit: Callable[..., None]) -> Any:
    """An operation with no result."""
    return operation(emit, lambda _: types.none)
