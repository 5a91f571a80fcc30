"""An LLVM module as a function that Python can call."""

from __future__ import annotations

import ctypes
from typing import Any

from llvmlite import binding


class MachineCode:
    """The module's function `run`, whose arguments are all 64-bit integers or addresses."""

    def __init__(self, module: Any) -> None:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_default_triple().create_target_machine(
            binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten(), jit=True
        )
        # The engine owns the code, and must live as long as the function.
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
        self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(module.get_global("run").args))
        self._function = signature(self._engine.get_function_address("run"))

    def __call__(self, *arguments: int) -> None:
        self._function(*arguments)
