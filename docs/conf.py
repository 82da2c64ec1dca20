"""The manual as a site: ``sphinx-build -W docs build/site``."""

import bnb_qap

project, release = "bnb-qap", bnb_qap.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", "bnb-qap", False
templates_path = exclude_patterns = ["_templates"]
myst_heading_anchors = 3
# In a docstring, `name` links to that name if it has a page.
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
