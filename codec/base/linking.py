"""Makes numba optimise a kernel once, together with all the functions that it calls.

By default, numba optimises each function together with all that it calls, and makes machine code
for each: a function five calls deep is compiled five times. Here a called function (a `Part`) stays
LLVM IR until it is linked into a kernel. It then becomes private to that kernel, so that LLVM can
drop the unused fields of the tuples that it is passed. This relies on numba's internals, so the
project bounds numba's version. It pays for that: without it, a first run compiles about three times
as long, and the encoder takes a third longer.
"""

import gc
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.types import unliteral


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds a part's LLVM IR, without optimising it or making machine code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        """Links nothing yet. Otherwise a part would be copied into each of its callers' callers."""
        self._finalized = True

    def own_module(self) -> Any:
        """Returns the part's code, without that of the functions which it calls."""
        return super()._get_module_for_linking()

    def _get_module_for_linking(self) -> Any:
        """Returns the part's code with all that it calls, for numba code that is not a kernel."""
        module = self.own_module().clone()
        _link_callees(module, self._linking_libraries)
        return module


def _link_callees(module: Any, libraries: list[Any]) -> None:
    """Links these libraries into the module, with all that they call, and each only once."""
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            for callee in library._linking_libraries if isinstance(library, _PartLibrary) else ():
                visit(callee)
            callees_first[library] = None

    for library in libraries:
        visit(library)
    # LLVM takes in such a function only if something that is already there calls it.
    for library in reversed(callees_first):
        is_part = isinstance(library, _PartLibrary)
        module.link_in(
            library.own_module() if is_part else library._get_module_for_linking(), preserve=True
        )


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds a kernel's LLVM IR, and optimises it together with the parts that it calls."""

    def finalize(self) -> None:
        _link_callees(self._final_module, self._linking_libraries)
        self._linking_libraries.clear()
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                # `internal` would leave a symbol that other code would link to by mistake.
                function.linkage = Linkage.private
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _PartCompiler(Compiler):  # type: ignore[misc]
    """The numba pipeline that compiles a part as far as LLVM IR."""

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _PartLibrary(state.targetctx.codegen(), function.__qualname__)
        state.flags.no_compile = True
        result = super().compile_extra(function)

        def entry_point(*_: Any) -> None:
            """Serves as the key under which numba finds the function's code."""
            raise TypeError(f"only compiled code can call {function.__qualname__}")

        state.targetctx.insert_user_function(entry_point, result.fndesc, [result.library])
        return result._replace(entry_point=entry_point)


class Part(CPUDispatcher):  # type: ignore[misc]
    """The dispatcher of a function that only compiled code calls. `apart` forbids inlining it."""

    def __init__(self, function: Any, options: dict[str, Any], apart: bool = False) -> None:
        options = options | {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_PartCompiler)
        self._apart = apart

    def get_call_template(self, types: Any, named: Any) -> Any:
        """Treats constant arguments as plain values, or numba would compile once for each."""
        return super().get_call_template(tuple(map(unliteral, types)), named)

    def add_overload(self, result: Any) -> None:
        if self._apart:
            result.library.get_function(result.fndesc.llvm_func_name).add_function_attribute(
                "noinline"
            )
        self.overloads[tuple(result.signature.args)] = result


class KernelCompiler(Compiler):  # type: ignore[misc]
    """The numba pipeline that compiles a kernel and its parts to cacheable machine code."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        # Python would search numba's millions of small objects for garbage again and again.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()
