"""The first draft of a flow file for a mesh. What only the user can know is left blank."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from dolfinx_enstrophy.errors import InputError

from .entries import BLANK, toml, toml_key
from .expressions import POSITION
from .survey import Group, Survey, survey

#: A condition is guessed only for a name that is wholly one of these, but for a side or a number.
_GUESSES = {
    "dirichlet": "inlet|inflow",
    "outlet": "outlet|outflow",
    "no-slip": "wall|noslip|obstacle|cylinder|sphere|body|airfoil|aerofoil|wing",
    "free-slip": "symmetry|freeslip",
}
_SIDES = "top|bottom|left|right|upper|lower|front|back|side"
_ELEMENTS = {1: ("edges", "length"), 2: ("triangles", "area"), 3: ("tetrahedra", "volume")}
_BLANK = toml(BLANK)


def write_draft(meshes: Sequence[Path], out: Path) -> dict[str, str | None]:
    """Write a new flow file from this rank alone, and give each boundary's guessed condition."""
    if os.path.lexists(out):
        raise InputError(f"{out} is there already, and is left as it is. Give another --out.")
    found = survey(meshes)
    folder = out.parent.resolve()
    files = [os.path.relpath(path.parent.resolve() / path.name, folder) for path in meshes]
    tables = [
        _mesh(found, files),
        _flow(found),
        _boundaries(found),
        _scalars(found),
        _run(),
        _output(found),
    ]
    text = f"# Fill in each {_BLANK}, check each guess, and give this file to "
    text += "`dolfinx-enstrophy run`.\n"
    text += "# Use one system of units throughout. Paths are relative to this file.\n"
    text += "".join("\n" + "\n".join(lines) + "\n" for lines in tables)
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"Cannot create {out}: {error.strerror}. Give another --out.") from None
    return {name: guess(name) for name in found.boundaries}


def guess(name: str) -> str | None:
    """The type of condition that a boundary's name leaves little doubt of."""
    letters = re.sub(r"[\s\d_.-]", "", name.casefold())
    for kind, words in _GUESSES.items():
        if re.fullmatch(f"({_SIDES})?({words})s?({_SIDES})?", letters):
            return kind
    return None


def _size(group: Group, dim: int) -> str:
    elements, measure = _ELEMENTS[dim]
    low, high = _ends(group)
    spans = ", ".join(
        f"{axis} = {a:g}" if a == b else f"{axis} from {a:g} to {b:g}"
        for axis, a, b in zip(POSITION, low, high, strict=False)
    )
    return f"{group.count:,} {elements}, {measure} {group.measure:.4g}, {spans}"


def _ends(group: Group) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a group's box, without round-off."""
    digits = 9 - int(np.log10(np.max(group.high - group.low)))
    return group.low.round(digits) + 0.0, group.high.round(digits) + 0.0


def _mesh(found: Survey, files: list[str]) -> Iterator[str]:
    yield "[mesh]"
    yield f"# {_size(found.whole, found.dim)}"
    if found.components > found.dim:
        yield "# The flow is within this surface, and its vectors have three components."
        yield "# For the flow inside it, give a mesh of the volume."
    yield f"file = {toml(files if len(files) > 1 else files[0])}"
    yield "# Sizes in comments are in the mesh's own unit. With a scale, such as this from"
    yield "# millimetres to metres, x, y, z and every length that you give are in the new unit."
    yield "# scale = 1e-3"
    if found.rest:
        yield f"rest = {toml(found.rest)}  # the name of the boundary that is in no group"
    for name, group in found.regions.items():
        yield f"# The cells {toml(name)}: {_size(group, found.dim)}"
    if any(group.count != found.whole.count for group in found.regions.values()):
        yield f"fluid = [{_BLANK}]  # the groups of cells that are fluid. All others are left out"
    for name, group in found.others.items():
        yield f"# The facets {toml(name)}, on no boundary: {_size(group, found.dim - 1)}"
    if found.inner and found.components > found.dim:
        yield "plates = []  # a surface can have none, so fluid passes through those facets"
    elif found.inner:
        yield f"plates = [{_BLANK}]  # those of them that are thin walls in the fluid, or []"


def _flow(found: Survey) -> Iterator[str]:
    zeros = toml([0] * found.components)
    yield "[flow]"
    yield f"viscosity = {_BLANK}  # the dynamic one. In Pa s, water has 1e-3 and air 1.8e-5"
    yield f"density = {_BLANK}  # in kg/m^3, water has 998 and air 1.2"
    yield f'# initial = {zeros}  # or "stokes". The fluid starts from rest by default'
    yield f"# forcing = {zeros}  # a force per unit mass"


def _boundaries(found: Survey) -> Iterator[str]:
    yield "[boundaries]"
    yield '# Each is "no-slip", "free-slip", "outlet", or a table like these. An expression in'
    yield "# x, y, z and t may stand for a velocity or a pressure."
    velocity = toml(["1 - exp(-t)", *[0] * (found.components - 1)])
    yield f'#   {{ type = "dirichlet", velocity = {velocity} }}'
    yield '#   { type = "pressure", pressure = 100 }'
    yield '#   { type = "slip", friction = 10 }'
    for name, group in found.boundaries.items():
        yield f"\n# {_size(group, found.dim - 1)}"
        kind = guess(name)
        value = _BLANK if kind is None else toml(kind)
        if kind == "dirichlet":
            if group.inward is not None:
                yield f"# Fluid enters along ({', '.join(f'{it:.4g}' for it in group.inward)})."
            inward = np.ones(found.components) if group.inward is None else group.inward
            velocity = toml([BLANK if component else 0 for component in inward])
            value = f'{{ type = "dirichlet", velocity = {velocity} }}'
        yield f"{toml_key(name)} = {value}" + ("  # guessed from its name" if kind else "")
    for name in found.inner if found.components == found.dim else ():
        yield f'\n# {toml_key(name)} = "no-slip"  # if it is a plate, or the surface of a solid'


def _scalars(found: Survey) -> Iterator[str]:
    yield "# [scalars.T]  # a temperature or a dye that the flow carries"
    yield "# diffusivity = 1.4e-7"
    yield "# boundaries = { NAME = 1, OTHER = { flux = 0.1 } }  # the rest are insulated"
    upward = toml([0] * (found.components - 1) + [0.002])
    yield f"# buoyancy = {upward}  # the force for each unit of T"


def _run() -> Iterator[str]:
    yield "[run]"
    yield f"t_end = {_BLANK}  # or, in its place, steady = true"
    yield "# dt = 0.01  # by default the step follows the flow"
    yield "# average_from = 1  # means over time, from then on"


def _output(found: Survey) -> Iterator[str]:
    """Forces are asked for wherever there may be a wall, and fluxes at inlets and outlets."""
    kinds = {name: guess(name) for name in found.boundaries if name.isprintable()}
    openings = [name for name, kind in kinds.items() if kind in ("dirichlet", "outlet")]
    walls = [name for name, kind in kinds.items() if kind in ("no-slip", None)]
    name, point = "middle", np.mean(_ends(found.whole), axis=0)
    if found.components > found.dim:
        name, point = "spot", found.vertex
    place = ", ".join(f"{it:g}" for it in point)
    yield "[output]"
    yield f"forces = {toml(walls)}  # the columns force_NAME_x and so on"
    yield f"fluxes = {toml(openings)}  # flux_NAME, the volume that leaves in unit time"
    yield f"# probes = {{ {name} = [{place}] }}  # {name}_u and so on, and {name}_p"
