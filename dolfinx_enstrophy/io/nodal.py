"""Fields of any element as values at equispaced nodes of each cell, for viewers and plots.

No node is shared between cells, so jumps and periodic seams need no special care. The copy is
exact on straight cells; on curved ones a Piola-mapped field is exact at the nodes.
"""

from collections.abc import Iterable

import basix.ufl
import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh

from dolfinx_enstrophy._backend import interpolate
from dolfinx_enstrophy.domain.tangent_fields import TangentField, is_tangent_field


def common_degree(functions: Iterable[fem.Function]) -> int:
    """The lowest degree that holds all these functions, and the shape of their cells."""
    degree = 1
    for function in functions:
        space = function.function_space
        geometry = space.mesh.ufl_domain().ufl_coordinate_element()
        degree = max(degree, space.ufl_element().embedded_superdegree, geometry.degree)
    return degree


def nodal_space(mesh: Mesh, degree: int, shape: tuple[int, ...] = ()) -> fem.FunctionSpace:
    """The discontinuous Lagrange space on equispaced nodes."""
    variant = basix.LagrangeVariant.equispaced
    element = basix.ufl.element(
        "P", mesh.basix_cell(), degree, variant, discontinuous=True, shape=shape or None
    )
    return fem.functionspace(mesh, element)


def copy_to_nodes(target: fem.Function, source: fem.Function) -> None:
    """Interpolate a function into a `nodal_space` on its mesh."""
    if not is_tangent_field(source):
        interpolate(target, source)
        return
    space = target.function_space
    values = TangentField(source)(slice(None), space.element.interpolation_points[None])
    target.x.array.reshape(-1, 3)[space.dofmap.list] = values


def at_nodes(function: fem.Function, degree: int) -> np.ndarray:
    """The function's values on this rank's cells, with shape (cells, nodes, components)."""
    space = nodal_space(function.function_space.mesh, degree, function.ufl_shape)
    copy = fem.Function(space)
    copy_to_nodes(copy, function)
    return copy.x.array.reshape(-1, space.dofmap.bs)[owned_nodes(space)]


def owned_nodes(space: fem.FunctionSpace) -> np.ndarray:
    """The numbers of the nodes of each cell that this rank owns."""
    topology = space.mesh.topology
    return space.dofmap.list[: topology.index_map(topology.dim).size_local]


def node_positions(space: fem.FunctionSpace) -> np.ndarray:
    """Where the nodes of this rank's cells are, with shape (cells, nodes, 3)."""
    return space.tabulate_dof_coordinates()[owned_nodes(space)]
