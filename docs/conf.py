"""Settings for `make docs`: the README, the manual and the API reference as one site."""

from typing import Any

import geomfl

project, release, project_copyright = "geomfl", geomfl.__version__, "The geomfl authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "docs/**.rst"]
html_theme, html_title, highlight_language = "furo", "geomfl", "none"
html_static_path, html_css_files = ["wrap.css"], ["wrap.css"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_member_order, autodoc_typehints = "bysource", "none"
autoclass_content = "both"
napoleon_use_rtype = False

_SIDEBAR = {
    "guide": "tutorial minutes budget study busy desk glossary",
    "reference": "commands inputs dispatch outputs roads road-rules baseline plans calibration "
    "simulation postings server projects python api",
    "method": "solver fitting tuning ../benchmarks ../architecture ../../CONTRIBUTING",
}


def _add_contents(app: Any, name: str, source: list[str]) -> None:
    """Add the sidebar's lists here, so that the README stays plain Markdown."""
    if name != root_doc:
        return
    for folder, pages in _SIDEBAR.items():
        listed = "".join(f"docs/{folder}/{page}\n" for page in pages.split())
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {folder.title()}\n{listed}```\n"


def setup(app: Any) -> None:
    app.connect("source-read", _add_contents)
