"""Makes the sidebar from the links of each `index.md`, so that no page needs markup that only Sphinx can show."""

import re

from sphinx.application import Sphinx

CHILD = re.compile(r"\]\(([\w-]+(?:/index)?)\.md\)")  # a page in the same folder, or the index of a folder in it


def add_children(app: Sphinx, name: str, source: list[str]) -> None:
    if name.rpartition("/")[2] == "index":
        children = dict.fromkeys(CHILD.findall(source[0]))
        source[0] += "\n\n```{toctree}\n:hidden:\n\n" + "\n".join(children) + "\n```\n"


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_children)
    return {"parallel_read_safe": True}
