"""Integrals over domains, by DOLFINx's assembler, and small meshes made with gmsh."""

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh

from dolfinx_enstrophy.domain import Domain, scratch_model
from dolfinx_enstrophy.errors import InputError


def integral(domain, form):
    return domain.comm.allreduce(fem.assemble_scalar(fem.form(form)))


def volume(domain):
    return integral(domain, 1 * ufl.dx(domain.mesh, degree=3))


def area(domain, name):
    tags = mesh.meshtags(domain.mesh, domain.dim - 1, domain.facets(name).copy(), 1)
    return integral(domain, 1 * ufl.ds(1, domain=domain.mesh, subdomain_data=tags, degree=4))


def nodes(domain):
    """The geometry nodes of all cells, in the order of their original numbers."""
    owned = domain.mesh.topology.index_map(domain.dim).size_local
    x = domain.mesh.geometry.x[domain.mesh.geometry.dofmaps[0][:owned], : domain.dim]
    index = domain.mesh.topology.original_cell_index[:owned]
    order = np.argsort(np.concatenate(domain.comm.allgather(index)))
    return np.concatenate(domain.comm.allgather(x))[order]


def facet_midpoints(domain):
    """The sorted midpoints of the facets of each name."""
    result = {}
    for name in domain.boundaries:
        x = mesh.compute_midpoints(domain.mesh, domain.dim - 1, domain.facets(name))
        x = np.concatenate(domain.comm.allgather(x))
        result[name] = x[np.lexsort(x.round(8).T)]
    return result


def assert_same(actual, expected, tolerance=1e-14):
    """Compare nested dictionaries, lists and arrays."""
    if isinstance(expected, dict):
        assert list(actual) == list(expected)
        actual, expected = list(actual.values()), list(expected.values())
    if isinstance(expected, list):
        for one, other in zip(actual, expected, strict=True):
            assert_same(one, other, tolerance)
    else:
        np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def refusals(action):
    """The message of the InputError that the action raises on each rank."""
    try:
        action()
    except InputError as error:
        return MPI.COMM_WORLD.allgather(str(error))
    return MPI.COMM_WORLD.allgather("")


def solid(draw, size, dim=3):
    """The domain that `draw(occ)` draws, with the one boundary `wall`."""
    with scratch_model() as gmsh:
        draw(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        sides = gmsh.model.getBoundary(gmsh.model.getEntities(dim), oriented=False)
        gmsh.model.addPhysicalGroup(dim - 1, [tag for _, tag in sides], name="wall")
        gmsh.option.setNumber("Mesh.MeshSizeMin", size)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        gmsh.model.mesh.generate(dim)
        return Domain.from_gmsh(gmsh)
