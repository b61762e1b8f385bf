"""Writes equations as MathML, which browsers draw by themselves. MathJax would need the network."""

import re
from collections.abc import Callable

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

FUNCTION = re.compile(r"<m[io]>(a?(?:rc)?(?:sin|cos|tan)h?|exp|ln|log|arg)</m[io]>")


def spaced(mathml: str) -> str:
    """Give functions and slashes the spaces that they have in LaTeX."""
    mathml = FUNCTION.sub(r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', mathml)
    return re.sub(r"<mo>(/|&#x0002F;)</mo>", '<mo lspace="0" rspace="0">/</mo>', mathml)


def visitor(display: str) -> Callable[[HTML5Translator, nodes.Element], None]:
    def visit(writer: HTML5Translator, node: nodes.Element) -> None:
        writer.body.append(spaced(convert(node.astext(), display=display)))
        raise nodes.SkipNode

    return visit


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (visitor("inline"), None), (visitor("block"), None))
    return {"parallel_read_safe": True}
