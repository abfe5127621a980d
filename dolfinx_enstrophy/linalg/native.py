"""The package's C kernels, which CFFI compiles on first use into the cache of forms."""

import hashlib
import re
import sysconfig
from collections.abc import Callable
from functools import cache, partial
from itertools import starmap
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import cffi
import numpy as np

from .compiler import cached_module
from .flags import compiler_flags

_TYPES = {
    np.dtype(np.float32): "float",
    np.dtype(np.float64): "double",
    np.dtype(np.int32): "int32_t",
    np.dtype(np.int64): "int64_t",
    np.dtype(np.uintp): "uintptr_t",
}
_EXPORTED = re.compile(r"^(?:void|int) (\w+)\([^)]*\)", re.MULTILINE)


@cache
def native(source: Path, **names: type | int) -> SimpleNamespace:
    """The functions of a C file that are not static. They take NumPy arrays for pointers.

    An array that is not contiguous, or not of the declared type, is refused.

    Args:
        source: The file.
        names: The type, or the integer, that each of some names in it stands for.
    """
    aliases = "".join(starmap(_definition, names.items()))
    text, flags = f"#include <stdint.h>\n{aliases}{source.read_text('utf-8')}", compiler_flags()
    identity = repr((text, flags, cffi.__version__, sysconfig.get_config_var("SOABI")))
    name = f"{source.stem}_{hashlib.sha1(identity.encode()).hexdigest()}"

    def build(folder: Path) -> None:
        builder = cffi.FFI()
        builder.cdef(aliases + "".join(f"{it[0]};" for it in _EXPORTED.finditer(text)))
        builder.set_source(name, text, extra_compile_args=flags)
        builder.compile(tmpdir=str(folder))

    module = cached_module(name, build)
    functions = {it: getattr(module.lib, it) for it in _EXPORTED.findall(text)}
    return SimpleNamespace(**{key: partial(_call, module, it) for key, it in functions.items()})


def _definition(name: str, meaning: type | int) -> str:
    if isinstance(meaning, int):
        return f"enum {{ {name} = {meaning} }};\n"
    return f"typedef {_TYPES[np.dtype(meaning)]} {name};\n"


def _call(module: ModuleType, function: Callable[..., Any], *arguments: Any) -> Any:
    pointer = lambda array: module.ffi.from_buffer(f"{_TYPES[array.dtype]}[]", array)
    return function(*(pointer(it) if isinstance(it, np.ndarray) else it for it in arguments))
