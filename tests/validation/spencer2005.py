"""The paper on the settings of Forman's correction."""

import numpy as np

import twin
from tests.support import GLOBAR, PLAIN, laser, scenario, value
from tests.validation.line_shapes import WIDTHS
from tests.validation.rows import claim, printed, scalar, unmatched
from tests.validation.section import Section
from twin.core.notices import muted
from twin.studies.sweeps.job import sweep_job

STUDY = "papers/spencer2005"
STEPS = ["remove_baseline", {"mertz": {"points": 32}}, "apodize", "transform"]
section = Section(
    "Settings of Forman's correction (Spencer 2005)",
    """
    Spencer and Naylor, "Optimization of FTS Phase Correction Parameters" (2005), describe a parameter study and state a
    few rules, but print no result. Forman's method convolves the interferogram with a phase correction function (PCF).

    We take from the paper five lines that are 50 % deep and 1, 5, 10 or 25 resolution elements wide. We also take the
    shifts of 0 to 3 samples and the lengths of 8 to 512 points.
    """,
)


@section.check()
def the_study():
    loaded = twin.load(STUDY)
    job, lines = sweep_job(loaded), len(loaded.source) - 1
    shape = (*job.space.shape, lines, len(job.keep))
    yield printed("§3.3: dimensions", "8", len(shape), digits=1, note="We built our study to this shape.")
    note = "The paper does not list its grid, so we chose one of this size."
    yield printed("§3.3: combinations", "25", np.prod(shape) / 1e6, "million", digits=3, note=note)
    offset, windows = np.linspace(0, 1.3, 1301), loaded.sweep.grid[-1].values
    shapes = (twin.line_shape("0.5 cm", window, offset=offset).values for window in windows)
    widths = [2 * np.interp(-each[0] / 2, -each, offset) / WIDTHS["boxcar"] for each in shapes]
    ours = f"{len(widths)}, from {min(widths):.2f} to {max(widths):.2f}"
    holds = len(widths) == 10 and np.allclose([min(widths), max(widths)], [1, 2], atol=0.005)
    note = "The paper does not name its windows, so we chose Norton–Beer windows with this broadening."
    yield claim("§3.3: windows, and their broadening", "10, from 1 to 2", ours, holds, note=note)
    ours = "[the recommended settings](explanations/forman-settings.md)"
    yield unmatched("§4: the best settings", "not printed", "The paper leaves its results to a later talk.", ours)


@section.check()
def the_rules():
    with muted():  # the scenario's own PCF is untapered, and warns
        cost = float(twin.process(twin.simulate(STUDY), twin.load(STUDY).pipelines["forman"])["resolution_cost"])
    lost = 2000 * cost / (1 + cost)
    yield scalar("§3.2: the samples lost to a PCF of 128 points", lost, 64, within=1, by="half its length")
    noisy, clean = (
        twin.process(twin.simulate(scenario([GLOBAR], {"white_noise": {"snr": 1e4}}, scans=16, noise=noise)), STEPS)
        for noise in (True, False)
    )
    real, imaginary = (float((noisy[name] - clean[name]).var()) for name in ("spectrum", "imaginary"))
    what = "§2: the share of the noise's power that stays in the imaginary part"
    yield scalar(what, imaginary / (real + imaginary), 0.5, within=0.02, by="half")
    result = twin.run(
        scenario([laser(2000)], {"field_of_view": {"half_angle": "20 mrad"}}, pipelines=PLAIN, metrics=["ils"])
    )
    shift, solid = value(result, "ils.relative_shift"), 2 * np.pi * (1 - np.cos(0.02))
    yield scalar(
        "Eq. 2: a line's shift by a cone of 20 mrad",
        shift,
        -1e6 * solid / (4 * np.pi),
        rel=0.01,
        by="−Ω/4π",
        unit="ppm",
    )
