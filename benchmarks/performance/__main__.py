"""Measure the performance page, and write its tables and plots.

    python -m benchmarks.performance [SECTION ...]

With no name it measures every section. Leave the machine's cores free meanwhile. The paper's method
needs 16 GB in 3D.
"""

from benchmarks.pages import main
from benchmarks.peers import contest
from benchmarks.performance import ratios, release, scaling, vortex

main(
    __doc__,
    release.SECTIONS | ratios.SECTIONS | contest.SECTIONS | scaling.SECTIONS | vortex.SECTIONS,
)
