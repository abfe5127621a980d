"""The sphere's wake on a second mesh of the same sizes, to show what depends on the mesh."""

from dataclasses import dataclass, replace

from dolfinx_enstrophy import Domain, Flow
from dolfinx_enstrophy.cases import Wake3D
from dolfinx_enstrophy.cases.meshing import Ball, draw_box, name_boundaries
from dolfinx_enstrophy.domain import scratch_model

_CHANNEL = [(-1, 5), (-1, 1), (-1, 1)]


@dataclass(frozen=True, kw_only=True)
class RemeshedWake(Wake3D):
    """With gmsh's default options, as the authors have. The case's own mesh has better shapes."""

    def flow(self, cells: int, reynolds: float) -> Flow:
        """On one rank."""
        with scratch_model() as gmsh:
            draw_box(gmsh, _CHANNEL, Ball((0, 0, 0), 0.5))
            name_boundaries(gmsh, _CHANNEL, periodic=True)
            fields = gmsh.model.mesh.field
            distance, size = fields.add("Distance"), fields.add("Threshold")
            ball = [tag for _, tag in gmsh.model.getEntitiesForPhysicalName("obstacle")]
            fields.setNumbers(distance, "SurfacesList", ball)
            fields.setNumber(distance, "Sampling", 100)
            ramp = {"DistMin": 0.5, "SizeMin": 2 / cells, "DistMax": 1.5, "SizeMax": 10 / cells}
            for name, value in (ramp | {"InField": distance}).items():
                fields.setNumber(size, name, value)
            fields.setAsBackgroundMesh(size)
            gmsh.model.mesh.generate(3)
            domain = Domain.from_gmsh(gmsh)
        return replace(super().flow(cells, reynolds), domain=domain)
