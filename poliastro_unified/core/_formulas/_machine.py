"""Machine code for expressions, for the processor that numba compiles for."""

import ctypes
from functools import lru_cache

from llvmlite import binding as llvm
from numba.core import config
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock

from ._derivatives import differentiated
from ._emission import ENTRY, emit
from ._graph import Expression

_KEPT = 64  # expressions whose code outlives its last user
_PROTOTYPE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, ctypes.c_double, ctypes.c_int64)


def _target_machine(level: int) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    name, features = (getattr(config, setting) for setting in ("CPU_NAME", "CPU_FEATURES"))
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name() if name is None else name,
        features=get_host_cpu_features() if features is None else features,
        opt=level,
        reloc={"x86": "static", "ppc": "pic"}.get(target.name[:3], "default"),  # as MCJIT needs
        codemodel="jitdefault",
        jit=True,
    )


class Code:
    """The function that `emit` describes. Its address is valid while this object lives."""

    def __init__(self, expression: Expression, checks_range: bool) -> None:
        text = str(emit(expression, checks_range))
        with global_compiler_lock:  # LLVM's context is shared with numba
            machine = _target_machine(0 if expression.is_large else 2)
            module = llvm.parse_assembly(text)
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            # The graph has no dead or repeated operations, so no pass over the IR would pay.
            self._engine = llvm.create_mcjit_compiler(module, machine)
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address(ENTRY)
        self.call = _PROTOTYPE(self.address)


@lru_cache(maxsize=_KEPT)
def compile_values(expression: Expression) -> Code:
    return Code(expression, checks_range=True)


@lru_cache(maxsize=_KEPT)
def compile_slopes(expression: Expression) -> Code:
    return Code(differentiated(expression), checks_range=False)
