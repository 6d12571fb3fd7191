"""Numba's compiler, without the work that our kernels do not need.

Left to itself it optimizes each part twice, with all that the part calls, and makes machine code
of it. Only a kernel's is ever run.
"""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from atfm_optimizer.compiler.hooks.cache import announce, enable_cache

# No kernel allocates, so none needs reference counts, which would cost more than the arithmetic.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _PartLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Keep the code for callers to link, and leave only numba's own variables to be built."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        kept = (str(each) for each in variables if "NumbaEnv" in each.name)
        self._final_module = llvm.parse_assembly("\n".join(kept))


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Run one LLVM optimization pass instead of two.

        Numba's first pass is for reference counts, and a kernel has none.
        """
        tuning = llvm.create_pipeline_tuning_options(speed_level=min(int(numba.config.OPT), 2))
        tuning.loop_vectorization = True
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *rest)


class _KernelCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        library = _KernelLibrary(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


def part(function: Callable[..., Any], **options: Any) -> Any:
    """Let compiled code call the function, without making machine code of it alone."""
    options |= {"no_cpython_wrapper": True, "pipeline_class": _PartCompiler}
    compiled = numba.njit(**OPTIONS, **options)(function)
    template = compiled.get_call_template
    # Or it is compiled anew for each constant that it is given.
    compiled.get_call_template = lambda given, named: template(
        tuple(map(numba.types.unliteral, given)), named
    )
    return compiled


def kernel(function: Callable[..., Any], cache: bool, **options: Any) -> Any:
    """Compile the function on its first call from Python."""
    compiled = numba.njit(**OPTIONS, **options, pipeline_class=_KernelCompiler)(function)
    announce(compiled)
    if cache:
        enable_cache(compiled)
    return compiled
