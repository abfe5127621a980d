"""A cache of compiled code that jobs can share, whatever their locks do and whenever they die.

FFCx compiles in the cache itself, and whoever finds its C file there waits. So a job that is
killed blocks all later ones, and two that compile one form at once spoil it. Here each compiles
in a draft folder of its own, and publishes that by a rename, which only the first can do. What is
published is whole, and is never replaced, since on NFS that would crash the jobs that have loaded
it. A lock saves compiling a form twice, but nothing else rests on it.

Only FFCx knows the name of a form's module. It gives that to the two functions by which it reads
its cache, so ours stand in for those while one of our forms is compiled.
"""

import fcntl
import importlib.machinery
import importlib.util
import os
import shutil
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from mpi4py import MPI

from dolfinx import jit
from ffcx.codegeneration import jit as ffcx_jit

_ABANDONED = 24 * 3600
"""The age in seconds at which a draft is taken to be that of a killed job."""
_SUFFIX = importlib.machinery.EXTENSION_SUFFIXES[0]
_STANDING_IN = threading.RLock()


def compiled[T](comm: MPI.Comm, signature: str, compile_: Callable[[dict[str, Any]], T]) -> T:
    """Call a function of DOLFINx's `jit_options`, with this cache for FFCx's. Collective.

    Args:
        comm: The ranks that call it. Rank 0 compiles, and then the others load.
        signature: Jobs with the same one take turns to compile.
        compile_: What makes a form or an expression.
    """
    with ExitStack() as stack:
        draft = _Draft(stack, signature, tidy=comm.rank == 0)
        with _in_place_of_ffcx(draft):
            return compile_({"cache_dir": draft.folder})


def cached_module(name: str, build: Callable[[Path], object]) -> ModuleType:
    """The extension module of a name. If the cache lacks it, `build` compiles it in a folder."""
    with ExitStack() as stack:
        draft = _Draft(stack, name, tidy=True)
        if module := draft.look_up(name):
            return module
        draft.folder.mkdir(parents=True)
        build(draft.folder)
        return draft.publish(name)


class _Draft:
    """One job's attempt at a module. Its lock and its folder last as long as an `ExitStack`."""

    def __init__(self, stack: ExitStack, signature: str, *, tidy: bool) -> None:
        self._stack, self._signature, self._tidy = stack, signature, tidy
        self._cache = jit.get_options()["cache_dir"].absolute()
        self._ours = self._cache / "dolfinx-enstrophy"
        self.folder = self._ours / "drafts" / uuid.uuid4().hex

    def look_up(self, name: str) -> ModuleType | None:
        """The module, if it has been made. If not, it is now this job's turn to make it."""
        if module := _find(self._cache, self._ours, name):
            return module
        self._stack.enter_context(_locked(self._ours, self._signature))
        if module := _find(self._cache, self._ours, name):  # Another job had the lock, and made it.
            return module
        if self._tidy:
            _clear_abandoned(self.folder.parent)
        self._stack.callback(shutil.rmtree, self.folder, ignore_errors=True)
        return None

    def publish(self, name: str) -> ModuleType:
        """Move the compiled module into the cache, and load it from there."""
        home = self._ours / name
        with (self.folder / f"{name}{_SUFFIX}").open("r+b") as file:
            os.fsync(file.fileno())
        try:
            self.folder.rename(home)
        except OSError:
            with suppress(ImportError):  # Another job was first.
                return _load(home, name)
            shutil.rmtree(home, ignore_errors=True)  # It is damaged, and of use to no one.
            self.folder.rename(home)
        return _load(home, name)


@contextmanager
def _in_place_of_ffcx(draft: _Draft) -> Iterator[None]:
    """Have FFCx look up and publish through a draft, when it compiles in that folder."""

    def members(module: ModuleType | None, objects: list[str]) -> tuple[Any, ModuleType | None]:
        return module and [getattr(module.lib, it) for it in objects], module

    def before(name: str, objects: list[str], folder: Path, timeout: int) -> Any:
        if folder != draft.folder:
            return get(name, objects, folder, timeout)
        return members(draft.look_up(name), objects)

    def after(folder: Path, name: str, objects: list[str]) -> Any:
        if folder != draft.folder:
            return load(folder, name, objects)
        return members(draft.publish(name), objects)

    with _STANDING_IN:
        get, load = ffcx_jit.get_cached_module, ffcx_jit._load_objects
        ffcx_jit.get_cached_module, ffcx_jit._load_objects = before, after
        try:
            yield
        finally:
            ffcx_jit.get_cached_module, ffcx_jit._load_objects = get, load


def _find(cache: Path, ours: Path, name: str) -> ModuleType | None:
    """A module that we have published, or else one that FFCx has finished in its own cache."""
    with suppress(ImportError):
        return _load(ours / name, name)
    with suppress(ImportError, OSError):
        if (cache / f"{name}.c.cached").exists():
            return _load(cache, name)
    return None


def _load(folder: Path, name: str) -> ModuleType:
    """Load a module by its path. A listing of the folder may be out of date on a network disk."""
    spec = importlib.util.spec_from_file_location(name, folder / f"{name}{_SUFFIX}")
    assert spec
    assert spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _clear_abandoned(drafts: Path) -> None:
    """Remove what killed jobs have left. Only its age tells that from another node's work."""
    for draft in drafts.glob("*"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED:
                shutil.rmtree(draft)


@contextmanager
def _locked(folder: Path, signature: str) -> Iterator[None]:
    """Wait for the signature's byte of one file, if the file system can lock it."""
    with ExitStack() as stack:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((folder / "lock").open("ab"))
            fcntl.lockf(file, fcntl.LOCK_EX, 1, zlib.crc32(signature.encode()) // 2)
        yield
