"""The drag and lift of a cylinder in a channel, beside the benchmark's values.

    python demos/dfg_cylinder.py [--variant unsteady] [--cells N] [--t-end T]

These are tests 2D-1 and 2D-3 of Schäfer and Turek (1996). `dolfinx-enstrophy cases` gives the cost.
"""

from common import flags, folder, save, say
from matplotlib.figure import Figure

from dolfinx_enstrophy.cases import DfgCylinder

PUBLISHED = {
    "steady": {"drag": 5.57953523, "lift": 0.01061895},  # Nabh (1998)
    "unsteady": {"drag": 2.950922, "lift": 0.47795},  # the peaks, John (2004)
}

given = flags(__doc__, **{"--variant": {"choices": list(PUBLISHED), "default": "steady"}})
case = DfgCylinder(variant=given.pop("variant"))
simulation = case.run(out=folder() / "run", **given)
say(case.report(simulation))

figure = Figure(figsize=(11, 6), layout="constrained")
axes = figure.subplot_mosaic([["field", "field"], ["drag", "lift"]])
simulation.plot(axes["field"], "vorticity")
for name, value in PUBLISHED[case.variant].items():
    axes[name].plot(simulation.history["t"], simulation.history[name], label="computed")
    axes[name].axhline(value, color="black", linestyle=":", label="published")
    axes[name].set(title=f"Coefficient of {name}", xlabel="$t$", xmargin=0)
axes["drag"].legend()
save(figure, "dfg-cylinder")
