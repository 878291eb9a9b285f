"""Sphinx's settings. `python docs/site` gathers the sources that they apply to."""

import ruinkit

project = "ruinkit"
release = ruinkit.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "site_formulas",
    "site_reference",
]

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = False  # so that a dollar sign in prose opens no formula
myst_heading_anchors = 3

default_role = "literal"  # docstrings quote code as Markdown does
autodoc_typehints = "none"  # NumPy's `ArrayLike` is ten lines long when spelt out
autodoc_member_order = "bysource"
autosummary_generate = False
napoleon_numpy_docstring = False
napoleon_attr_annotations = False  # they would show private modules
# Attributes are listed as parameters are. A result is plain prose, in which a colon does not end a type.
napoleon_custom_sections = [("Attributes", "params_style"), "Returns"]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ruinkit {release}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_theme_options = {"top_of_page_buttons": []}
