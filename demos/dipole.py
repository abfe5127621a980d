"""A vortex dipole hits a no-slip wall, which answers with enstrophy of its own.

    python demos/dipole.py [--cells N] [--t-end 0.7]

The flow is Clercx and Bruneau's (2006), at Re = 625. Inside the fluid enstrophy only decays, so
every rise is the budget's boundary term. `dolfinx-enstrophy cases` gives the cost.
"""

from common import flags, folder, save, say
from matplotlib.figure import Figure

from dolfinx_enstrophy.cases import Dipole

case = Dipole()
simulation = case.run(out=folder() / "run", **flags(__doc__))
say(case.report(simulation))

figure = Figure(figsize=(14, 4.2), layout="constrained")
field, curve, budget = figure.subplots(1, 3)
simulation.plot(field, "vorticity")
history = simulation.history
curve.plot(history["t"], history["enstrophy"], label="computed")
curve.plot([0.3711, 0.6479], [933.6, 305.2], "ko", label="published peaks")
for term in ("boundary", "viscous"):
    budget.plot(history["t"][1:], history[f"enstrophy_{term}"][1:], label=term)
for axes, title in [(curve, "Enstrophy"), (budget, "Its budget")]:
    axes.set(title=title, xlabel="$t$")
    axes.legend()
save(figure, "dipole")
