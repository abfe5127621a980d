"""A jet on the rotating Earth breaks into vortices in six days.

    python demos/galewsky.py [--cells 20] [--t-end 6]

This is the test of Galewsky, Scott and Polvani (2004), for a fluid with no divergence. The steps
are explicit, and keep the laws of energy and potential enstrophy.
"""

from common import flags, folder, save, say
from matplotlib.figure import Figure

from dolfinx_enstrophy.cases import Galewsky

case = Galewsky()
simulation = case.run(out=folder() / "jet", **flags(__doc__))
say(case.report(simulation))

figure = Figure(figsize=(14, 4.5), layout="constrained")
grid = figure.add_gridspec(1, 3, width_ratios=[2, 1.2, 1])
simulation.plot(figure.add_subplot(grid[0], projection="mollweide"))
simulation.plot(figure.add_subplot(grid[1], projection="3d"))

degrees, energies = simulation.spectrum()
axes = figure.add_subplot(grid[2], title="Energy spectrum", xlabel="Degree", box_aspect=1)
axes.loglog(degrees[1:], energies[1:])
save(figure, "galewsky")
