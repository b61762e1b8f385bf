"""`python -m tests.docs.gallery [NAME...]` runs the scripts in docs/gallery, and writes their pages and notebooks."""

import io
import runpy
import sys
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import jupytext
import matplotlib.pyplot as plt
from PIL import Image

from tests.support import ROOT

GALLERY = ROOT / "docs/gallery"
NAMES = sorted(script.stem for script in GALLERY.glob("*.py"))
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def notebook_of(name):
    """The script as a notebook without outputs, whose cell ids do not change from run to run."""
    notebook = jupytext.read(GALLERY / f"{name}.py", fmt="py:percent")
    notebook.metadata = {"kernelspec": KERNEL}
    for index, cell in enumerate(notebook.cells):
        cell.id, cell.metadata = f"cell-{index}", {}
    return notebook


def page_of(name, outputs):
    """The page, given the Markdown that follows each code cell."""
    outputs = iter(outputs)
    parts = [
        cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```{next(outputs)}"
        for cell in notebook_of(name).cells
    ]
    parts.insert(1, f"Run it as [a script]({name}.py) or as [a notebook]({name}.ipynb).")
    return "\n\n".join(parts) + "\n"


def save(figure, path):
    """With a palette, which makes the file a third as large."""
    figure.savefig(path, dpi=100)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def run(name):
    """Run the code cells in an empty folder, save their pictures, and give the Markdown that follows each cell."""
    outputs, pictures, printed = [], [], io.StringIO()

    def end_of_cell():
        parts = [f"```text\n{printed.getvalue().rstrip()}\n```"] if printed.getvalue() else []
        for figure in map(plt.figure, plt.get_fignums()):
            pictures.append(f"images/{name}-{len(pictures) + 1}.png")
            save(figure, GALLERY / pictures[-1])
            parts.append(f"![{figure.axes[0].get_title()}]({pictures[-1]})")
        outputs.append("".join(f"\n\n{part}" for part in parts))
        plt.close("all")
        printed.seek(0)
        printed.truncate()

    for old in GALLERY.glob(f"images/{name}-[0-9].png"):
        old.unlink()
    code = "".join(f"{cell.source}\nend_of_cell()\n" for cell in notebook_of(name).cells if cell.cell_type == "code")
    with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(printed), mock.patch.object(plt, "show"):
        Path("cells.py").write_text(code, "utf-8")
        with mock.patch.object(warnings, "showwarning", lambda text, kind, *_: print(f"{kind.__name__}: {text}")):
            runpy.run_path("cells.py", {"end_of_cell": end_of_cell}, "__main__")
    return outputs


def main(names):
    if unknown := set(names) - set(NAMES):
        sys.exit(f"docs/gallery has no script {', '.join(sorted(unknown))}. Choose from: {', '.join(NAMES)}.")
    plt.switch_backend("agg")
    for name in names or NAMES:
        print(name, flush=True)
        (GALLERY / f"{name}.md").write_text(page_of(name, run(name)), "utf-8")
        jupytext.write(notebook_of(name), GALLERY / f"{name}.ipynb")


if __name__ == "__main__":
    main(sys.argv[1:])
