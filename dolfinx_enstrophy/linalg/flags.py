"""The C compiler's options for forms."""

import re
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from dolfinx import jit

_KEY = "cffi_extra_compile_args"
_VECTORISE = ("-O3", "-g0", "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math")
"""Sums may be reordered, which vector instructions need. NaN and infinity keep their meaning."""


@cache
def compiler_flags() -> dict[str, list[str]]:
    """DOLFINx's `jit_options` for this processor, unless the user has set their own.

    The processor's name for its instructions enters the flags, and so the name of what is cached.
    A cache that unlike machines share then never hands one of them another's code.
    """
    if jit.get_options()[_KEY] != jit.DOLFINX_DEFAULT_JIT_OPTIONS[_KEY][0]:
        return {}
    native = []
    with suppress(OSError):
        if x86 := re.search(r"^flags\s*:(.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            native = ["-march=native", f"-DPROCESSOR={zlib.crc32(x86[1].encode())}"]
    return {_KEY: [*_VECTORISE, *native]}
