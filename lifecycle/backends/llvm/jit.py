"""Just-in-time compilation: LLVM's text to machine code, or to assembly for any processor and system."""

import ctypes
import threading
from functools import cache
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from lifecycle import backends, disk_cache, plan
from lifecycle.caching import source_digest

# ctypes releases the GIL during such a call.
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, *[ctypes.c_void_p] * 3)
_COMPILING = threading.Lock()
# Read as the back end loads, since the files may be updated under a notebook that keeps running.
COMPILER = source_digest(plan, backends), np.__version__, llvmlite.__version__, llvm.llvm_version_info


@cache
def _host_features() -> dict[str, bool]:
    try:
        return dict(llvm.get_host_cpu_features())
    except RuntimeError:  # Some systems do not tell; the processor's name then decides.
        return {}


@cache
def processor() -> tuple[str, str, str]:
    """This system's triple, and its processor's name and features."""
    features = ",".join("-+"[present] + name for name, present in _host_features().items())
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def register_lanes() -> int:
    """How many float64 one of this processor's vector registers holds."""
    features = _host_features()
    return 8 if features.get("avx512f") else 4 if features.get("avx") else 2


def register_count() -> int:
    # Every 64-bit ARM has 32, though LLVM may list no features for it.
    is_arm = llvm.get_process_triple().startswith(("aarch64", "arm64"))
    return 32 if is_arm or _host_features().get("avx512f") else 16


def _optimised(text: str, machine: llvm.TargetMachine, context: llvm.ContextRef) -> llvm.ModuleRef:
    """Loops is already hoisted and fused, so a few cheap passes do as well as LLVM's whole pipeline."""
    module = llvm.parse_assembly(text, context)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_sroa_pass()
    passes.add_aggressive_dce_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1)))
    return module


def _key(text: str, opt_level: int) -> object:
    return text, opt_level, processor(), COMPILER


def is_compiled(text: str) -> bool:
    """Whether the disk cache has its optimised code."""
    return disk_cache.read(_key(text, 2)) is not None


class CompiledFunction:
    """The module's `run`, compiled for this processor. Its code is freed with this object.

    An `opt_level` of 0 compiles several times faster, to slower code that gives the same results.
    """

    def __init__(self, text: str, opt_level: int = 2) -> None:
        with _COMPILING:
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            triple, name, features = processor()
            machine = llvm.Target.from_triple(triple).create_target_machine(
                name, features, opt=opt_level, jit=True
            )
            key = _key(text, opt_level)
            stored = disk_cache.read(key)
            # One context for all: its modules are only touched under llvmlite's own lock.
            module = _optimised("" if stored else text, machine, llvm.get_global_context())
            self._engine = llvm.create_mcjit_compiler(module, machine)
            self._engine.set_object_cache(
                lambda _, code: disk_cache.write(key, lambda: code), lambda _: stored
            )
            self._engine.finalize_object()
            self.address = self._engine.get_function_address("run")
            self.call = _SIGNATURE(self.address)


class BoundCall(NamedTuple):
    function: CompiledFunction
    arguments: tuple[int, ...]
    alive: object  # what the arguments point into


def assembly(text: str, triple: str, processor: str = "") -> str:
    with _COMPILING:
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        machine = llvm.Target.from_triple(triple).create_target_machine(processor, opt=2, codemodel="small")
        return machine.emit_assembly(_optimised(text, machine, llvm.get_global_context()))
