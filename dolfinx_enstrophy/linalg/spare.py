"""Large attributes that a set-up needs, and that a time loop may not."""

import weakref
from functools import cached_property
from typing import Self, overload

from mpi4py import MPI


class spare[T](cached_property[T]):
    """A cached property that `release` can drop. It is made again only if nothing else held it."""

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type | None = None) -> T: ...
    def __get__(self, instance: object, owner: type | None = None) -> Self | T:
        attributes, name = {} if instance is None else vars(instance), str(self.attrname)
        if released := attributes.pop(f"released {name}", None):
            comm, reference = released
            # Python collects cycles at different times on different ranks.
            if comm.allreduce((value := reference()) is not None, MPI.LAND):
                attributes[name] = value
        return super().__get__(instance, owner)


def release(comm: MPI.Comm, owner: object, name: str) -> None:
    """Let a `spare` attribute last only while others hold it. Reading it next is collective."""
    if name in vars(owner):
        vars(owner)[f"released {name}"] = comm, weakref.ref(vars(owner).pop(name))
