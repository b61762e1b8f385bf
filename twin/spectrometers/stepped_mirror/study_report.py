"""The tables and the figure of the study of Zhao et al. (2020)."""

import numpy as np
import xarray as xr

from twin.report.canvas import Picture, colour, panels, picture, styled
from twin.report.findings import Table, study_outputs
from twin.report.summary import number

_SNR = {
    "eq23": "Interferogram, by eq. 23",
    "interferogram": "Interferogram, measured by eq. 30",
    "eq29": "Spectrum, by eq. 29",
    "spectrum": "Spectrum, measured by eq. 31",
}
_EFFECTS = {
    "narrowing": "Relative reduction of the width",
    "shift": "Shift, cm^-1",
    "height": "Height after / before",
    "area": "Area after / before",
    "side_lobe": "Largest side lobe / peak, after",
    "side_lobe_before": "Largest side lobe / peak, before",
    "noise": "Noise after / before",
    "doublet_dip": "Dip between two equal lines, after",
    "doublet_dip_before": "Dip between two equal lines, before",
    "doublet_ratio": "Lower / higher of two equal lines",
}


def _cells(*values: xr.DataArray | None) -> list[str]:
    return ["" if each is None or np.isnan(float(each)) else number(float(each), 4) for each in values]


def _tables(found: xr.Dataset) -> list[Table]:
    lines = [["Pipeline", "Largest shift", "rms shift", "Paper's shift", "Median width", "Paper's width"]]
    for name in found["pipeline"].values:
        one = found.sel(pipeline=name)
        shifts = abs(one["shift"]).max(), (one["shift"] ** 2).mean() ** 0.5, one["shift_printed"]
        lines.append([str(name), *_cells(*shifts, one["fwhm"].median(), one["fwhm_printed"])])
    effects = [["", "Median", "Least", "Most"]]
    for name, title in _EFFECTS.items():
        each = found["enhancement"].sel(effect=name)
        effects.append([title, *_cells(each.median(), each.min(), each.max())])
    ratios = [["", "Simulated", "Exact prediction", "Paper"]]
    for name, title in _SNR.items():
        ratios.append([title, *_cells(*(found.get(f"zhao_snr_{name}{end}") for end in ("", "_theory", "_printed")))])
    scene = [["", "", ""]]
    for key, value in found.data_vars.items():
        if str(key).startswith(("mirror_geometry", "image", "plume")) and not str(key).endswith("theory"):
            scene.append([value.attrs["long_name"], *_cells(value), value.attrs["units"].removeprefix("1")])
    perfect = [f"{float(found[name]):.1f}" for name in ("perfect_peak", "perfect_fwhm")]
    notes = (
        "Shifts count from a perfect mirror's peak ({}, {} wide). The paper's count from 2347.4.".format(*perfect),
        "The noise and the two equal lines are measured on the first mirror only.",
        "The paper does not give its radiometry: compare the ratios alone.",
        "The plume is at 0.68, 0.42; the band of N2O is centred on 2224 cm^-1.",
    )
    titled = {
        f"Section 5.1: the filter's line over {found.sizes['seed']} mirrors, in cm^-1": lines,
        "What EMD does to that line": effects,
        "Section 5.2: SNR at 700 K": ratios,
        "Section 4: the scene": scene,
    }
    return [
        Table(title, rows[0], rows[1:], note=note) for (title, rows), note in zip(titled.items(), notes, strict=True)
    ]


def _overview(found: xr.Dataset) -> Picture:
    figure, axes = panels((2.6,), (1, 1))
    names = [str(name).replace(" ", "\n") for name in found["pipeline"].values]
    spread = np.linspace(-0.25, 0.25, found.sizes["seed"])
    for each, values, title in zip(axes[0], (abs(found["shift"]), found["fwhm"]), ("|Shift|", "Width"), strict=True):
        for index in range(len(names)):
            each.plot(index + spread, values[:, index], ".", color=colour(index))
        each.set_xticks(range(len(names)), names, fontsize=7)
        each.set(xlim=(-0.5, len(names) - 0.5), ylabel=f"{title} (cm⁻¹)")
    axes[0, 0].set_yscale("log")
    return picture(figure, "Each mirror", "The shift and the width of the filter's line, for each random mirror.")


def present_zhao(found: xr.Dataset) -> tuple[str, str]:
    """As text, and as a page."""
    with styled():
        return study_outputs(found.attrs["name"], _tables(found), [_overview(found)])
