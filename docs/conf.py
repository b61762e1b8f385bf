"""The manual as a site: `sphinx-build -W docs docs/_build` needs the extra `docs`, and no network."""

import sys
from pathlib import Path

import twin

sys.path.insert(0, str(Path(__file__).with_name("_site")))

project = "fts-twin"
release = twin.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "attributes", "sidebar", "equations"]
exclude_patterns = ["_build", "_site"]

# The pages are plain Markdown, with the equations and the anchors that a repository browser shows too.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
highlight_language = "none"
smartquotes = False  # quotes and options must stay as users type them

default_role = "code"  # of `this` in a docstring
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "exclude-members": "model_config, model_post_init, kind"}
autodoc_typehints = "none"  # the docstrings state each type, with its unit
napoleon_google_docstring = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"fts-twin {release}"
html_math_renderer = "mathml"
html_css_files = ["manual.css"]
html_static_path = ["_site/manual.css"]
html_copy_source = False
html_show_copyright = False
