"""The paper on correcting an SHS's phase with a recurrent network."""

import numpy as np

import twin
from tests.support import value
from tests.validation.rows import DISAGREES, MISSING, claim, number, printed, unmatched
from tests.validation.section import Section
from twin.core.notices import muted
from twin.spectrometers.shs.study import SCENARIO, surface_study

NO_GUARD = "papers/shs_rnn_no_guard"
END_POINTS = 10  # of the spectrum, at each end of the band
NO_SURFACE = MISSING, "The paper does not give its phase surface, which sets the size of this error."
NO_SURFACES = MISSING, "The paper does not give its twelve phase surfaces, so we drew our own at random."
NO_SPECTRA = MISSING, "The paper does not give its spectra, and ours have only five parameters and are easy to learn."
BAND_ENDS = (
    DISAGREES,
    "Our corrected spectrum is wrong at the two ends of the band, and the paper reports no such error.",
)
section = Section(
    "Heterodyne phase correction by a neural network (Atmosphere 2026)",
    f"""
    "Research on Phase Correction of Spatial Heterodyne Interferogram Based on Recurrent Neural Network", Atmosphere 17,
    186 (2026), compares a recurrent neural network (RNN) with a correction by convolution. A phase surface is the phase
    error as a function of pixel and wavenumber. Our copy of the paper lacks its tables, so we compare with its text.

    The scenario `{NO_GUARD}` takes from the paper the band of 756.9–786.4 nm on 1024 pixels. It also
    takes 500 training spectra, 100 test spectra, 100 hidden units, and surfaces of up to 150 rad. The paper gives
    neither its surfaces nor its spectra. Our spectra have a peak of 1, and our network sees the complex spectrum. A
    residual is that of our first test spectrum. The paper's root-mean-square error (RMSE) is that of one spectrum; ours
    is the mean of 100 spectra, on each of four surfaces.

    In our scenario the band ends at the Littrow wavenumber and at the Nyquist limit, where light overlaps its own
    alias. The error at these ends dominates our learned methods on every surface. So it is chance that our RNN's
    standard deviation is near the paper's. [The explanation of this type](explanations/shs.md) compares the methods
    in a band with guard bands.
    """,
)


@section.check(slow=True)
def one_surface():
    with muted():
        results = {name: twin.run(name) for name in (NO_GUARD, SCENARIO)}
    result = results[NO_GUARD]
    residuals = {
        name: result.tree[f"metrics/{name}/residuals"]["first_error"].values for name in ("uncorrected", "rnn")
    }
    for when, pipeline, std, least, largest, gap in (
        ("before correction", "uncorrected", "0.120", "−2.2", "1.8", NO_SURFACE),
        ("after the RNN", "rnn", "0.015", "−0.04", "0.04", BAND_ENDS),
    ):
        yield printed(f"§4: the standard deviation {when}", std, value(result, "residuals.std", pipeline), gap=gap)
        yield printed(f"§4: the lowest residual {when}", least, residuals[pipeline].min(), gap=gap, digits=2)
        yield printed(f"§4: the highest residual {when}", largest, residuals[pipeline].max(), gap=gap, digits=2)
    inner = residuals["rnn"][END_POINTS:-END_POINTS]
    what = f"§4: the residual after the RNN, without {END_POINTS} of our {len(residuals['rnn'])} points at each end"
    why = "This shows how much of our residual lies at the ends of the band."
    yield unmatched(what, "not tried", why, f"{number(inner.min())} to {number(inner.max())}")
    for pipeline, what, why in (
        ("ridge", "after ridge regression", "For one surface the problem is linear, so it needs no network."),
        ("inverse", "after inverting the measured surface", "Like convolution, this method needs a laser scan."),
        ("mean_spectrum", "of the mean training spectrum", "This ignores the measurement, so any method must beat it."),
    ):
        ours = number(value(result, "residuals.std", pipeline))
        yield unmatched(f"§4: the standard deviation {what}", "not tried", why, ours)
    guarded = (f"`{name}` {number(value(results[SCENARIO], 'residuals.std', name))}" for name in ("rnn", "ridge"))
    why = f"In `{SCENARIO}`, no light lies at the Littrow wavenumber or at the Nyquist limit."
    yield unmatched("§4: the standard deviation with guard bands", "not tried", why, ", ".join(guarded))


@section.check(slow=True)
def twelve_surfaces():
    with muted():
        study = surface_study(12, scenario=NO_GUARD)
    before, convolved, learned = (
        study["std"].sel(pipeline=name).values for name in ("uncorrected", "convolution", "rnn")
    )
    for when, ours, least, largest in (
        ("before correction", before, "0.155", "0.710"),
        ("after convolution", convolved, "0.0697", "0.615"),
    ):
        yield printed(f"§5: the smallest standard deviation {when}", least, ours.min(), gap=NO_SURFACES)
        yield printed(f"§5: the largest standard deviation {when}", largest, ours.max(), gap=NO_SURFACES)
    worse = np.sum(convolved > before)
    yield printed("§5: surfaces that convolution makes worse", "3", worse, gap=NO_SURFACES, digits=len(str(worse)))
    wins = np.sum(learned < np.minimum(before, convolved))
    yield claim("§5: surfaces on which the RNN has the smallest error", "all 12", f"{wins} of 12", wins == 12)
    rmse, note = study["rmse"], "Our surfaces and spectra are not the paper's."
    for amplitude, figures in ((150, ("0.4033", "0.0430")), (100, ("0.1418", "0.0312"))):
        chosen = rmse.sel(case=rmse["case"].str.endswith(f" {amplitude} rad"))
        for pipeline, theirs, gap in zip(("convolution", "rnn"), figures, (NO_SURFACE, NO_SPECTRA), strict=True):
            what, ours = f"§5: the RMSE of `{pipeline}` at {amplitude} rad", chosen.sel(pipeline=pipeline)
            yield printed(what, theirs, ours, gap=gap, digits=2, note=note)
    gain = float((rmse.sel(pipeline="convolution") / rmse.sel(pipeline="rnn")).median())
    what, ours = "§6: the RMSE of convolution over that of the RNN", f"{number(gain)} (median)"
    yield claim(what, "an order of magnitude", ours, 10**0.5 < gain < 10**1.5, note=note)
    mae = {name: study["mae"].sel(pipeline=name).values for name in ("convolution", "rnn")}
    ours = "; ".join(f"`{name}` {number(each.min())} to {number(each.max())}" for name, each in mae.items())
    yield unmatched("§5, Table 3: mean absolute errors", "not in our copy", "Our ranges cover the 12 surfaces.", ours)
