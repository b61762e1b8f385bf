"""The stepped mirror's line, against a convolution."""

import numpy as np

import twin
from tests.oracles import convolved, planck
from tests.support import blackbody, laser, value
from tests.validation.rows import curve, scalar
from tests.validation.section import Section

STEP = 1.25e-4  # cm of path
MIRROR = {"type": "stepped_mirror", "band": ["3.7 um", "4.8 um"], "steps": 128, "step_height": "0.625 um"}
CENTRE = 1e4 / 4.26
FILTER = [blackbody(700), {"filter": {"center": "4.26 um", "fwhm": "66 cm^-1"}}]
section = Section(
    "The stepped mirror",
    """
    The mirror has 128 steps of 0.625 µm. Its frames are processed to a spectrum with the Happ–Genzel window. The filter
    is 66 cm⁻¹ wide, lies at 4.26 µm, and is lit by a 700 K blackbody.
    """,
)


def _line(source, zpd_step, effects=None):
    """Its width and position. The steps take the heights to be as designed."""
    instrument = MIRROR | {"rows": 2, "scene_columns": 4, "zpd_step": zpd_step, "effects": effects or {}}
    steps = ["assemble", "remove_baseline", {"apodize": {"window": "happ_genzel"}}, "transform", "coadd"]
    metrics = [{"resolution": {"line": "scene"}}]
    result = twin.run({"instrument": instrument, "source": source, "pipelines": steps, "metrics": metrics})
    return value(result, "resolution.fwhm"), value(result, "resolution.wavenumber")


def _filter_by_convolution(max_opd):
    grid = np.arange(1500, 3200, 0.02)
    passed = planck(grid, 700) * np.exp2(-4 * ((grid - CENTRE) / 66) ** 2)
    seen = convolved(grid, passed, max_opd, lambda u: 0.54 + 0.46 * np.cos(np.pi * u))
    return 0.02 * np.sum(seen > seen.max() / 2), grid[seen.argmax()]


@section.check()
def roughness():
    instrument = MIRROR | {"rows": 1, "scene_columns": 4, "effects": {"surface_roughness": {"rms": "0.1 um"}}}
    frame = twin.simulate({"instrument": instrument, "source": [laser(2400)]})["raw"]["signal"].values[0, 0, 0]
    errors, weights = np.polynomial.hermite_e.hermegauss(30)
    paths = STEP * np.arange(-64, 64)[:, None] + 2e-5 * errors
    summed = np.repeat(1 + np.cos(2 * np.pi * 2400 * paths) @ weights / weights.sum(), 3)
    yield curve(
        "A laser's frame, with `surface_roughness`", frame, summed, by="a sum over Gaussian heights", within=1e-6
    )


@section.check()
def lines():
    for name, zpd_step, max_opd in (
        ("with the ZPD in the middle", 64, 64 * STEP),
        ("with the ZPD on step 8", 8, 119 * STEP),
    ):
        width = _line([laser(CENTRE)], zpd_step)[0]
        yield scalar(
            f"A laser's width, {name}", width, 1.81522 / (2 * max_opd), rel=0.01, by="1.81522/(2L)", unit="cm⁻¹"
        )
        (width, peak), expected = _line(FILTER, zpd_step), _filter_by_convolution(max_opd)
        keys = {"by": "a convolution", "unit": "cm⁻¹"}
        yield scalar(f"The filter's width, {name}", width, expected[0], rel=0.01, **keys)
        yield scalar(f"The filter's peak, {name}", peak, expected[1], within=0.5, **keys)
    peak = _line([laser(CENTRE)], 64, {"step_height_error": {"mean": "0.6189 um"}})[1]
    what = "A laser's peak, uncorrected, if the steps are 0.6189 µm high"
    yield scalar(what, peak, CENTRE * 0.6189 / 0.625, within=0.5, by="σ·h/h₀", unit="cm⁻¹")
