"""Writes equations as MathML, which browsers draw by themselves. MathJax would need the network."""

from collections.abc import Callable

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator


def visitor(display: str) -> Callable[[HTML5Translator, nodes.Element], None]:
    def visit(writer: HTML5Translator, node: nodes.Element) -> None:
        writer.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (visitor("inline"), None), (visitor("block"), None))
    return {"parallel_read_safe": True}
