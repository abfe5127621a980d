"""The weakly conforming Stokes complex of Mardal, Tai and Winther, and in 3D of Tai and Winther.

It is a de Rham complex, enriched with the cell's bubble b so that the tangential velocity can be
continuous against the rigid motions of each facet.
"""

from functools import cache, partial

import basix
import numpy as np

from .element import Element
from .moments import (
    Moments,
    circulations,
    flux,
    linear_circulations,
    linear_fluxes,
    rigid_motions,
    value,
)
from .polynomials import CELLS, Polynomials, barycentric

FACET_DEGREE = 12
"""The degree of the rule for the moments. On curved cells they are not polynomial."""


def _bubbles(dim: int, form: int) -> Polynomials:
    """The linear forms, times b."""
    linear = Polynomials.complete(dim, form, 1)
    table = lambda x: barycentric(x).prod(axis=1)[:, None, None] * linear.values(x)
    return Polynomials.spanned(dim, form, dim + 2, table)


def _nedelec(points: np.ndarray) -> np.ndarray:
    """The twenty fields of the first kind and second degree."""
    element = basix.create_element(basix.ElementFamily.N1E, CELLS[3], 2)
    return element.tabulate(0, points)[0].mT


@cache
def mardal_tai_winther(dim: int) -> tuple[Element, ...]:
    """The elements of the complex, in order. Their sizes are 9, 9, 1 or 14, 36, 24, 1."""
    span, complete = partial(Polynomials.spanned, dim), partial(Polynomials.complete, dim)
    element = partial(Element, quadrature_degree=FACET_DEGREE)
    sliding, scalar_bubbles = Moments(dim - 1, rigid_motions), _bubbles(dim, 0)

    scalars = span(0, dim + 2, complete(0, 2).values, scalar_bubbles.values)
    lagrange = (Moments(0, value), Moments(1, value))
    if dim == 2:
        bubbles, head = scalar_bubbles, [element(scalars, (*lagrange, sliding.of_derivative))]
    else:
        bubbles, across = _bubbles(dim, 1), Moments(2, flux)
        nedelec = (Moments(1, linear_circulations), Moments(2, circulations))
        vorticities = span(1, dim + 2, _nedelec, bubbles.values, scalar_bubbles.derivative)
        head = [
            element(scalars, (*lagrange, across.of_derivative)),
            element(vorticities, (*nedelec, across, sliding.of_derivative)),
        ]
    velocities = span(dim - 1, dim + 1, complete(dim - 1, 1).values, bubbles.derivative)
    return (
        *head,
        element(velocities, (Moments(dim - 1, linear_fluxes), sliding)),
        Element(complete(0, 0), (Moments(dim, value),), quadrature_degree=0),
    )
