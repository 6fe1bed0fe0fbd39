"""The Sphinx settings of `make docs`. The site loads nothing from elsewhere."""

import re
from typing import Any

from docutils import nodes
from docutils.utils.math import latex2mathml
from sphinx.application import Sphinx

import dotmark

project = "dotmark"
release = dotmark.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# So that backticks in a docstring mean what they do in Markdown.
default_role = "literal"

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
# The second registers with JAX as it is imported, which a mock of JAX does not allow.
autodoc_mock_imports = ["jax", "dotmark._losses.traced", "torch"]
napoleon_use_ivar = True
napoleon_attr_annotations = False
napoleon_use_param = False

html_theme = "furo"
html_title = "dotmark"
html_show_copyright = False
html_math_renderer = "mathml"


def _write_formula(writer: Any, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    formula = latex2mathml.tex2mathml(node.astext(), as_block=is_block)
    writer.body.append(f'<div class="math-wrapper">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def _without_constructor(*arguments: Any) -> tuple[str, None] | None:
    """Users do not construct results, so their constructors' arguments are left out."""
    kind, name = arguments[1:3]
    is_result = re.search(r"(Solution|Barycenter|Gradient|Verification)$", name)
    return ("", None) if kind == "class" and is_result else None


def setup(app: Sphinx) -> None:
    # Browsers draw MathML themselves.
    app.add_html_math_renderer("mathml", (_write_formula, None), (_write_formula, None))
    app.connect("autodoc-process-signature", _without_constructor)
