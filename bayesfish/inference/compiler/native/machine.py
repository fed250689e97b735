"""From LLVM text to object code for this processor, and from object code to a function in memory."""

import functools
from typing import Any

import llvmlite.binding as llvm

from bayesfish.inference.compiler.density import SYMBOL


@functools.cache
def processor() -> tuple[str, str, str]:
    """The system, name and features of this processor. Object code fits no other."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def assemble(text: str) -> bytes:
    """Optimise, and return object code."""
    machine, module = _machine(), llvm.parse_assembly(text)
    module.triple, module.data_layout = processor()[0], str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    # The arrays are short, so unrolled loops would only be slower to compile and to start.
    tuning.loop_vectorization, tuning.loop_unrolling, tuning.loop_interleaving = True, False, False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


def load(object_code: bytes) -> tuple[int, Any]:
    """Return the address of the function, and what must be kept alive while it is used."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    return engine.get_function_address(SYMBOL), engine


def _machine() -> Any:
    triple, name, features = processor()
    return llvm.Target.from_triple(triple).create_target_machine(
        name, features, opt=2, codemodel="jitdefault", jit=True
    )
