"""Helpers of compiled code, kept as LLVM's IR until a kernel links them.

numba would optimise a helper and emit its machine code once for itself and once more in every
function above it, which is half of the time that a first arc takes. Here that happens once, in the
kernel. This leans on numba's internals, so `_compile` falls back on ``njit`` where they differ.
"""

import inspect
from collections.abc import Callable, Sequence
from functools import cache

from llvmlite import binding, ir
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, register_model

from ._types import Values, align_stack

# Of numba's passes, those that plain arithmetic, loops and calls need
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)

if not {"_optimize_functions", "_get_module_for_linking"} <= set(dir(JITCodeLibrary)):
    raise ImportError("numba's code library has changed")


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("nopython")
        for step in _PASSES:
            manager.add_pass(step, step.name())
        manager.finalize()
        return [manager]


class _Remembered(types.Function):
    """An operator that looks for each signature once, where numba does at every use."""

    def __init__(self, kind: types.Function) -> None:
        super().__init__(kind.templates)
        self._found: dict[tuple[object, ...], Signature] = {}

    def get_call_type(
        self, context: Context, given: Sequence[types.Type], named: dict[str, types.Type]
    ) -> Signature:
        if (key := (*given, *named.items())) not in self._found:
            self._found[key] = super().get_call_type(context, given, named)
        return self._found[key]


register_model(_Remembered)(models.OpaqueModel)
_remembered = cache(_Remembered)


class _Typing(Context):
    """numba's own typing context, with remembering operators."""

    def __init__(self) -> None:
        self.__dict__ = vars(cpu_target.typing_context)

    def resolve_value_type(self, value: object) -> types.Type:
        kind = super().resolve_value_type(value)
        return _remembered(kind) if type(kind) is types.Function else kind


class _Unlinked(JITCodeLibrary):
    """One helper's IR, and the list of the libraries that it calls."""

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _own_module(self) -> binding.ModuleRef:
        return JITCodeLibrary._get_module_for_linking(self)

    def _gather(self, found: dict[JITCodeLibrary, None]) -> None:
        """Callees before their callers."""
        for library in self._linking_libraries:
            if library not in found:
                if isinstance(library, _Unlinked):
                    library._gather(found)
                found[library] = None

    def _get_module_for_linking(self) -> binding.ModuleRef:
        found: dict[JITCodeLibrary, None] = {}
        self._gather(found)
        module = self._own_module().clone()
        for library in reversed(found):  # the linker takes only what is called already
            is_ours = isinstance(library, _Unlinked)
            part = library._own_module() if is_ours else library._get_module_for_linking()
            module.link_in(part, preserve=True)
        return module


def _general(kind: types.Type) -> types.Type:
    """So that constants, and arrays of a fixed shape, do not each get a copy of the helper."""
    if isinstance(kind, types.NestedArray):
        return types.Array(kind.dtype, kind.ndim, "C")
    return types.unliteral(kind)


def helper(function: Callable[..., object], inlines: bool) -> object:
    """What compiled code can call in place of ``function``, with positional arguments."""

    @cache
    def specialised(*given: types.Type) -> compiler.CompileResult:
        flags, typing = compiler.Flags(), _Typing()
        target = cpu_target.target_context.subtarget(typing_context=typing)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.forceinline, flags.error_model, flags.nrt = inlines, "numpy", False
        library = _Unlinked(target.codegen(), function.__qualname__)
        return compiler.compile_extra(
            typing, target, function, given, None, flags, {}, library, _Pipeline
        )

    def typer(_: object, *given: types.Type) -> tuple[Signature, Callable[..., ir.Value]]:
        result = specialised(*map(_general, given))

        def emit(context: BaseContext, b: ir.IRBuilder, _: Signature, values: Values) -> ir.Value:
            align_stack(b)
            context.add_linking_libs([result.library])
            return context.call_internal(b, result.fndesc, result.signature, values)

        return result.signature.return_type(*map(types.unliteral, given)), emit

    names = "typing", *inspect.signature(function).parameters
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    parameters = [inspect.Parameter(name, kind) for name in names]
    vars(typer)["__signature__"] = inspect.Signature(parameters)
    typer.__name__, typer.__doc__ = function.__name__, function.__doc__
    return intrinsic(typer)
