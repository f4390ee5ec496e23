"""How Sphinx builds the manual for `make docs`. The site loads nothing from another host, and needs no server."""

project = "almopt"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# Headings get the same anchors as on a repository's web pages, so one link serves both.
myst_heading_anchors = 4
# Otherwise the two hyphens of an option would become a dash.
smartquotes = False

default_role = "literal"
add_module_names = False
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_preserve_defaults = True
napoleon_use_ivar = True

html_theme = "furo"
html_title = "almopt manual"
html_copy_source = False
html_show_copyright = False
html_use_index = False
