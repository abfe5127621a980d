"""The moments (f, v) of a user's vector field."""

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh

from ..data import Datum
from ..linalg import Functional, Vector, compile_form
from ..spaces import Complex


def physical_points(cells: mesh.Mesh, reference: np.ndarray) -> np.ndarray:
    """The images of reference points in the owned cells, of shape (cells × points, 3)."""
    geometry = cells.geometry
    shape_functions = (
        cells.ufl_domain().ufl_coordinate_element().basix_element.tabulate(0, reference)
    )
    nodes = geometry.dofmaps[0][: cells.topology.index_map(cells.topology.dim).size_local]
    return (shape_functions[0, :, :, 0] @ geometry.x[nodes]).reshape(-1, 3)


class Load:
    """Integrates a field against the velocities, from its values at quadrature points.

    The rule has ten degrees to spare (six in 3D). A gradient in f then leaves the velocity
    alone to round-off, on any mesh that resolves it. Interpolating f first would spoil that.
    """

    def __init__(self, spaces: Complex, datum: Datum) -> None:
        """Place the quadrature points."""
        host, cells = spaces.velocity.host, spaces.domain.mesh
        degree = 2 * spaces.degree + (10 if spaces.domain.dim == 2 else 6)
        element = basix.ufl.quadrature_element(
            cells.basix_cell(), (datum.components,), degree=degree
        )
        self._values = fem.Function(fem.functionspace(cells, element))
        points, _ = basix.make_quadrature(cells.basix_cell(), degree)
        self._sample = datum.sampler(cells.comm, physical_points(cells, points))
        form = ufl.inner(self._values, ufl.TestFunction(host)) * ufl.dx(degree=degree)
        self._functional = Functional(compile_form(form))
        self._datum = datum
        self._recent: dict[float, Vector] = {}

    def forget(self) -> None:
        """Drop the moments of a field that changes, at the times seen so far."""
        if not self._datum.steady:
            self._recent.clear()

    def __call__(self, t: float) -> Vector:
        """(f(t), v) for the owned test functions."""
        key = 0.0 if self._datum.steady else t
        if key not in self._recent:
            values = self._sample(t)
            nodes = self._values.function_space.dofmap.list.ravel()[: len(values)]
            self._values.x.array.reshape(-1, self._datum.components)[nodes] = values
            self._recent[key] = self._functional()
        return self._recent[key]
