"""What the CPU that kernels are compiled for can do. That is the one at hand, unless NUMBA_CPU_NAME names another."""

from llvmlite import binding
from numba.core import codegen, config

_PROBE = "define <32 x i16> @probe(<32 x i16> %fields) { %sum = add <32 x i16> %fields, %fields ret <32 x i16> %sum }"


def has_avx512(name: str | None, features: str) -> bool:
    if "avx512bw" in features or not name:
        return "+avx512bw" in features
    binding.initialize_native_target()  # only LLVM knows what a name implies
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(name, features)
    return "zmm" in machine.emit_assembly(binding.parse_assembly(_PROBE))


_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
IS_WIDE = has_avx512(config.CPU_NAME, _FEATURES)  # a vector of eight lanes fits one register
