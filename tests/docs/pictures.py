"""`python -m tests.docs.pictures` draws the README's figure, and takes some of the manual's from reports."""

import re
from unittest import mock

import numpy as np
import yaml
from matplotlib.figure import Figure

import twin
from tests.support import ROOT
from twin.report import canvas
from twin.report.cube_figures import cube_figure, show_map
from twin.report.instrument_figures import interferogram_figure
from twin.report.radiometry_figures import nesr_figure
from twin.report.retrieval_figures import retrieval_figures

IMAGES = ROOT / "docs/images"


def from_report(figures, result, name):
    """The first picture of that part of the report."""
    save = Figure.savefig
    with canvas.styled(), mock.patch.object(Figure, "savefig", lambda f, *_, **__: save(f, IMAGES / name, dpi=90)):
        next(figures(result.tree))


def overview(cell, cube):
    figure, ((burst, lines, image),) = canvas.panels((2.3,), (1, 1.5, 1))
    raw = cell["raw"].sel(opd=slice(-0.002, 0.002))
    burst.plot(1e4 * raw["opd"], raw["signal"][0] / 1e3, color=canvas.colour(0))
    burst.set(xlabel="Path difference (µm)", ylabel="Signal (kW/(m² sr))")
    burst.set_title("What the detector records", loc="left")
    near = {"wavenumber": slice(2160, 2181)}
    reference = cell["metrics/mertz/spectral_error"]["reference"].sel(near)
    lines.plot(reference["wavenumber"], reference, color=canvas.GHOST, linewidth=3, label="a perfect instrument")
    spectrum = cell["mertz"]["spectrum"].sel(near)
    lines.plot(spectrum["wavenumber"], spectrum, color=canvas.colour(0), label="this one, with its errors")
    lines.set(xlabel=canvas.WAVENUMBER_LABEL, ylim=(0.97 * np.min(reference.values), None))
    lines.set_title("CO lines, W/(m² sr cm⁻¹)", loc="left")
    canvas.legend(lines, loc="lower center", ncols=3, fontsize=8, columnspacing=1)
    kelvin = cube["default"]["brightness_temperature"]
    inside, beside = (kelvin.sel(wavenumber=slice(*ends)).mean("wavenumber") for ends in ((1140, 1250), (900, 1100)))
    show_map(image, (beside - inside).values, "A gas plume in a cube, K")
    image.set(xticks=[], yticks=[])
    figure.savefig(IMAGES / "overview.png", dpi=110)


def gas_analyser():
    page = (ROOT / "docs/tutorials/gas-analyser.md").read_text("utf-8")
    scenario = yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    from_report(retrieval_figures, twin.run(scenario), "gas-analyser-fit.png")


def main():
    gas_analyser()
    cell = twin.run("co_cell", {"metrics": ["spectral_error"]})
    cube = twin.run("imaging_ftir", {"metrics": ["spectral_error"]})
    with canvas.styled():
        overview(cell, cube)
    from_report(interferogram_figure, cell, "michelson-interferogram.png")
    from_report(cube_figure, cube, "imaging-maps.png")
    from_report(nesr_figure, twin.run("emission_sounder", {"metrics": ["nesr"], "requirements": None}), "nesr.png")


if __name__ == "__main__":
    main()
