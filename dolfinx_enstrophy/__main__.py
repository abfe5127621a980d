"""`python -m dolfinx_enstrophy` is the `dolfinx-enstrophy` command."""

import sys

from dolfinx_enstrophy.cli import main

sys.exit(main())
