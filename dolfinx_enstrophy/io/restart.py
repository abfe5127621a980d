"""Whether a checkpoint belongs to the run that would go on from it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.flow import Dirichlet, Flow, Slip
from dolfinx_enstrophy.io.checkpoint import Checkpoint
from dolfinx_enstrophy.io.folder import plain
from dolfinx_enstrophy.settings import Settings

#: All that a new run must share with the checkpoint that it starts from, besides the mesh.
_SPACE = ("elements", "degree")


def conditions(flow: Flow) -> dict[str, str]:
    """The kind of each boundary condition, in words that stay the same."""
    return {
        name: f"Slip(friction={float(wall.friction)!r})"
        if isinstance(wall, Slip)
        else ("Dirichlet" if isinstance(wall, Dirichlet) else "Traction")
        for name, wall in flow.boundaries.items()
    }


def agreed_settings(
    checkpoint: Checkpoint, flow: Flow, wishes: Settings, run: Mapping[str, Any] | None
) -> Settings:
    """The wishes, with the choices that they leave open made as in the checkpoint. Collective.

    Args:
        checkpoint: What is to be gone on from.
        flow: The physical problem.
        wishes: The user's settings.
        run: For a restart, the other settings and the monitors' names. None for a new run.

    Raises:
        InputError: If the mesh, a boundary condition or a setting differs. It names which.
    """
    checkpoint.require_domain(flow.domain)
    stored = checkpoint.description
    names = [name for name in vars(wishes) if name != "petsc_options"] if run else _SPACE
    theirs = {**stored["settings"], "monitors": sorted(stored["monitors"])}
    ours = {name: getattr(wishes, name) for name in names if getattr(wishes, name) is not None}
    chosen = {name: theirs.get(name) for name in names if name not in ours}
    ours |= run or {}
    for side, kinds in ((ours, conditions(flow)), (theirs, stored["conditions"])):
        side.update({f"the condition on {name!r}": kind for name, kind in kinds.items()})
    require_same(checkpoint, ours, theirs, ours)
    return replace(wishes, **chosen)


def require_same(
    checkpoint: Checkpoint, ours: Mapping[str, Any], theirs: Mapping[str, Any], names: Iterable[str]
) -> None:
    """Refuse, and name, the settings that differ from the checkpoint's."""
    differences = [
        f"{name} was {theirs.get(name)!r}, and is now {plain(ours.get(name))!r}"
        for name in names
        if plain(ours.get(name)) != theirs.get(name)
    ]
    if differences:
        raise InputError(
            f"The checkpoint {checkpoint.path} is of another run: {'; '.join(differences)}. "
            "Give what it had. A new run with another step, method or Reynolds number can `start` "
            "from it."
        )
