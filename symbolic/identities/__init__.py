"""Every identity, by topic. A new one is a function under `@identity` in one of these modules."""

from symbolic.identities import (
    balances,
    closed_surfaces,
    correction,
    curvature,
    discrete,
    kinematics,
    open_flows,
    rotation,
    scalars,
    shapes,
    stepping,
    vortex,
    walls,
)
from symbolic.identities.proof import Identity

TOPICS = {
    title: [item for item in vars(module).values() if isinstance(item, Identity)]
    for title, module in {
        "Vector calculus": kinematics,
        "Balance laws": balances,
        "The discrete laws": discrete,
        "Walls": walls,
        "Open flows": open_flows,
        "Rotation": rotation,
        "Scalars and buoyancy": scalars,
        "Shape operators": shapes,
        "Flow on a surface": curvature,
        "Viscosity on closed surfaces": closed_surfaces,
        "Time integrators": stepping,
        "Explicit steps": correction,
        "The Hill vortex": vortex,
    }.items()
}
IDENTITIES = [identity for identities in TOPICS.values() for identity in identities]
