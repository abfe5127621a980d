"""A copy of one of the flow's fields on the user's own mesh."""

import basix
import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh

from ..domain.simplices import reference_entities
from ..domain.tangent_fields import new_function
from ..linalg import assign
from ..spaces.reference import physical_points
from .functions import located


class Mirror:
    """A `Function` that takes the values of a field whenever it is given them. Collective.

    If the field is on another mesh, being split or bent, the copy is its L² projection on each
    reference cell, onto polynomials of one degree more. The quadrature follows the Alfeld split,
    so the copy has the same moments as a field that is a polynomial only on each sub-cell.

    Attributes:
        function: The copy.
    """

    def __init__(self, field: fem.Function, mesh: Mesh) -> None:
        """Make the copy on a mesh, with the field's present values."""
        space, self._locations = field.function_space, None
        if space.mesh is not mesh:
            degree = space.ufl_element().embedded_superdegree + 1
            points, weights = _split_rule(mesh, 2 * degree)
            at = physical_points(mesh, points)
            self._locations = located(field.name, mesh.comm, space.mesh, at)
            space = fem.functionspace(mesh, ("DG", degree, field.ufl_shape))
            basis = space.element.basix_element.tabulate(0, points)[0, :, :, 0]
            self._fit = np.linalg.solve((basis.T * weights) @ basis, basis.T * weights)
        self.function = new_function(space, field.name)
        self.follow(field)

    def follow(self, field: fem.Function) -> None:
        """Take the values of a field in the same space as the first."""
        if self._locations is None:
            self.function.x.array[:] = field.x.array
            return
        dofmap = self.function.function_space.dofmap
        values = self._locations(field).reshape(-1, self._fit.shape[1], dofmap.bs)
        coefficients = np.empty((dofmap.index_map.size_local, dofmap.bs))
        coefficients[dofmap.list[: len(values)]] = self._fit @ values
        assign(self.function, coefficients.ravel())


def _split_rule(mesh: Mesh, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """A quadrature rule of a degree on each sub-cell of the split reference cell."""
    dim, vertices = mesh.topology.dim, basix.geometry(mesh.basix_cell())
    points, weights = basix.make_quadrature(mesh.basix_cell(), degree)
    centre = np.mean(vertices, axis=0)
    cones = centre + points @ (vertices[reference_entities(dim, dim - 1)] - centre)
    return cones.reshape(-1, dim), np.tile(weights, dim + 1)
