"""Sphinx's settings for the manual. `make docs` builds it."""

import dolfinx_enstrophy

project = "dolfinx-enstrophy"
release = dolfinx_enstrophy.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
napoleon_use_ivar = True
myst_fence_as_directive = ["math"]
