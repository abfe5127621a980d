"""The C compiler's options for forms and kernels."""

import re
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from dolfinx import jit

FLAGS = "cffi_extra_compile_args"
_VECTORISE = ("-O3", "-g0", "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math")
"""Sums may be reordered, which vector instructions need. NaN and infinity keep their meaning."""


@cache
def compiler_flags() -> list[str]:
    """The flags for this processor, unless the user has set their own in DOLFINx's options.

    The processor's name for its instructions enters the flags, and so the name of what is cached.
    A cache that unlike machines share then never hands one of them another's code.
    """
    if (given := jit.get_options()[FLAGS]) != jit.DOLFINX_DEFAULT_JIT_OPTIONS[FLAGS][0]:
        return given
    native = []
    with suppress(OSError):
        if x86 := re.search(r"^flags\s*:(.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            native = ["-march=native", f"-DPROCESSOR={zlib.crc32(x86[1].encode())}"]
    return [*_VECTORISE, *native]
