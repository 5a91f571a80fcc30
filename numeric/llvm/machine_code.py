"""An LLVM module as functions that Python can call, and its code kept on disk."""

from __future__ import annotations

import contextlib
import ctypes
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding

from .layout import source_digest

if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
    # Each user of this module falls back on NumPy, as where llvmlite is not installed.
    raise ImportError("Compiling is switched off by NUMBA_DISABLE_JIT.")

binding.initialize_native_target()
binding.initialize_native_asmprinter()
_PROCESSOR = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
# All that the code may call, the last three on a processor without such instructions.
_LIBRARY = "sin cos tan asin acos atan2 asinh acosh atanh tgamma lgamma fma rint floor".split()  # noqa: SIM905


class MachineCode:
    """With a `name`, the code is kept on disk, and `write` is called only if it is not there."""

    def __init__(self, write: Callable[[], Any], name: str = "") -> None:
        machine = binding.Target.from_default_triple().create_target_machine(*_PROCESSOR, jit=True)
        code = next(_kept(name), None) if name else None
        if code is None:
            module = binding.parse_assembly(str(write()))
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            code = machine.emit_object(module)
            if name:
                _keep(name, code)
        # Without one of the library's functions, the process would end when the code is loaded.
        if missing := [function for function in _LIBRARY if not _is_linked(function)]:
            raise ImportError(f"The C library's {missing[0]} is not found.")
        # The engine owns the code, and must live as long as its functions.
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
        self._engine.add_object_file(binding.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))

    def function(self, name: str, words: int) -> Callable[..., int]:
        """One whose arguments are so many 64-bit integers or addresses. Other threads run on."""
        return ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * words)(self.address(name))


def _is_linked(name: str) -> bool:
    with contextlib.suppress(OSError, AttributeError):
        library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
        binding.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
    return bool(binding.address_of_symbol(name))


def _files(name: str) -> Iterator[Path]:
    """Beside the source if that can be written, and otherwise in the user's cache."""
    tag = hashlib.sha256(repr(_PROCESSOR).encode()).hexdigest()[:12]
    yield Path(__file__).parent / "__pycache__" / f"{name}-{tag}.bin"
    with contextlib.suppress(RuntimeError):
        yield (
            Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
            / "airproof"
            / f"{name}-{tag}.bin"
        )


def _seal(code: bytes) -> bytes:
    """Shows that the code is whole, and was made from today's source."""
    return hashlib.sha256(f"{source_digest()} {llvmlite.__version__}".encode() + code).digest()


def _kept(name: str) -> Iterator[bytes]:
    for file in _files(name):
        with contextlib.suppress(OSError):
            stored = file.read_bytes()
            if stored[:32] == _seal(stored[32:]):
                yield stored[32:]


def _keep(name: str, code: bytes) -> None:
    for file in _files(name):
        with contextlib.suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=file.parent, delete=False) as written:
                written.write(_seal(code) + code)
            os.chmod(written.name, 0o644)
            os.replace(written.name, file)
            return
