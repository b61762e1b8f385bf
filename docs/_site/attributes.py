"""Keeps an attribute's docstring whole. Napoleon would take all before a colon in its first line for a type."""

from sphinx.application import Sphinx


def protect(app: Sphinx, what: str, name: str, value: object, options: object, lines: list[str]) -> None:
    if what in ("attribute", "property", "data") and lines:
        lines[:0] = ["..", ""]  # an empty comment becomes the first line


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", protect, priority=100)  # before Napoleon
    return {"parallel_read_safe": True}
