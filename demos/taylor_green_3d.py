"""The Taylor–Green vortex at Re = 1600: stretching makes enstrophy, as fast as in a spectral run.

    python demos/taylor_green_3d.py [--cells N] [--t-end 3]

`dolfinx-enstrophy cases` gives the cost.
"""

import numpy as np
from common import draw_stretching, flags, folder, save, say
from matplotlib.figure import Figure

from dolfinx_enstrophy.cases import TaylorGreen3D

case = TaylorGreen3D()
simulation = case.run(out=folder() / "run", **flags(__doc__))
say(case.report(simulation))

figure = Figure(figsize=(14, 4.2), layout="constrained")
field, curve, budget = figure.subplots(1, 3)
simulation.plot(field, "vorticity", plane=("y", np.pi / 8))
curve.plot(simulation.history["t"], simulation.history["enstrophy"] / np.pi**3, label="computed")
curve.plot(list(case.spectral), list(case.spectral.values()), "ko", label="512³ spectral")
curve.set(title="Enstrophy per unit volume", xlabel="$t$")
curve.legend()
draw_stretching(budget, simulation)
save(figure, "taylor-green-3d")
