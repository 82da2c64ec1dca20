"""Optimise and translate a tree of kernels once, as a whole.

Numba turns every function into machine code together with its callees, so a kernel five calls deep
is optimised five times. Here an inner kernel is only tidied, and left to the entry that calls it.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler

from bnb_qap.system import watch


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Put variables in registers, which shrinks the code that is linked into callers."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class _Inner(_Library):
    """A kernel that only other kernels call. It never becomes machine code by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """With no machine code, there is no place for the address of an environment."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _Compact(_Inner):
    """One that is neither merged into its callers nor unrolled."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optsize")
        super().add_ir_module(module)


class _Whole(_Library):
    """An entry, with all the kernels below it."""

    def _optimize_final_module(self) -> None:
        watch.check()
        for function in self._final_module.functions:
            # LLVM may then change how they are called, and drop them once they are inlined.
            # An "internal" function would keep its name, and the loader would hand it to any
            # later module that has a function of that name, however it is called there.
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "private"
        # Loops that gain from vectors use them explicitly. The others are too short.
        passes, builder = self._codegen._module_pass_manager(loop_vectorize=False)
        passes.run(self._final_module, builder)


class Pipeline(compiler.Compiler):
    """Numba's usual passes, into one of the libraries above."""

    inner = _Inner

    def define_pipelines(self) -> Any:
        # A search that has ended stops its compiling at the next kernel.
        watch.check()
        state = self.state
        kind = self.inner if state.flags.no_cpython_wrapper else _Whole
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class CompactPipeline(Pipeline):
    """The same, for a compact kernel."""

    inner = _Compact
