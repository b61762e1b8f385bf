"""The paper on phase correlation and all-pass filters."""

from unittest import mock

import numpy as np

import twin
from tests.support import reference_data, value
from tests.validation.rows import DISAGREES, MISSING, SLIP, claim, number, printed, unmatched
from tests.validation.section import Section
from twin.core.notices import muted
from twin.spectrometers.michelson.studies.cheng2024 import SCENARIOS, compare_designers, compare_pipelines, design
from twin.steps.phase import allpass_filter

FILTER = [1, -1.756691, 1.301406, -0.871274, 0.626228, -0.525851, -0.133867, 0.097102, -0.001376]
section = Section(
    "Phase correlation and all-pass filter (Cheng 2024)",
    """
    Cheng, Shen, Meng, Ben and Jia, "A Phase Correction Model for Fourier Transform Spectroscopy" (2024), correct the
    phase with an all-pass filter. They design it with their own optimiser, GS-SABO, and compare that with a particle
    swarm (PSO).

    We take from the paper both phase curves, the filter's order of 8, 20 individuals, 200 iterations and 20 runs. For
    §5.2 we also take the delay of 9, Mertz's 128 points, and 10 % acetylene at 296 K and 1 atm.
    [Phase correction](explanations/phase.md) gives our choices where the paper is silent. A spectral error is the
    largest error divided by the spectrum's peak.

    The line list HITRAN2012 has only weak lines in the paper's band. So we also run §5.2 on acetylene's strong band,
    and three results of the paper are compared twice.
    """,
)


@section.check(slow=True)
def filter_designers():
    study, what = compare_designers(), "§5.1: the mean residual phase"
    errors = {name: study["design_error"].sel(designer=name).values for name in study["designer"].values}
    gap = MISSING, "The paper gives neither the range of the search nor the filter's delay for this test."
    yield printed(f"{what} with GS-SABO", "3.25", errors["gs_sabo"].mean(), "°", gap)
    ours = " and ".join(f"{number(_searching_within(bound))}°" for bound in (1, 5))
    why = f"This shows how much the range matters; the other rows search within ±{allpass_filter.ZERO_BOUND:g}."
    yield unmatched(f"{what} with GS-SABO, searching within ±1 and ±5", "not stated", why, ours)
    gap = MISSING, "The paper does not give the inertia and the two weights of its PSO, on which the result depends."
    yield printed(f"{what} with PSO", "4.43", errors["pso"].mean(), "°", gap)
    ours, why = f"{number(errors['least_squares'].mean())}°", "The problem is linear once the phase is fixed."
    yield unmatched(f"{what} with least squares", "not tried", why, ours)
    converged = study["convergence"].min("iteration").mean("seed")
    gap = DISAGREES, "With its usual constants, PSO does better than GS-SABO here."
    for what, figures in (
        ("the scatter between runs", {name: each.std(ddof=1) for name, each in errors.items()}),
        ("the residual phase after 400 iterations", {name: float(converged.sel(designer=name)) for name in errors}),
    ):
        ours = f"GS-SABO {number(figures['gs_sabo'])}°, PSO {number(figures['pso'])}°"
        holds = figures["gs_sabo"] < figures["pso"]
        yield claim(f"§5.1, Fig. 6: {what}", "less for GS-SABO than for PSO", ours, holds, gap)


def _searching_within(bound):
    """GS-SABO's mean error over 20 runs, in degrees, with this bound on both parts of each zero of the filter."""
    with mock.patch.object(allpass_filter, "ZERO_BOUND", bound):
        runs = [design("gs_sabo", seed) for seed in range(20)]
    return np.degrees(np.mean([run.error for run in runs]))


@section.check(slow=True)
def acetylene():
    errors = compare_pipelines()["spectral_error"]
    for name, band in zip(SCENARIOS, ("§5.2", "§5.2 at 1250–1420 cm⁻¹"), strict=True):
        mertz, published = (errors.sel(scenario=name, pipeline=each).values for each in ("mertz", "published"))
        gap = MISSING, "The paper gives neither its sampling nor the sample on which it centres Mertz's 128 points."
        yield printed(f"{band}: the error of Mertz's method", "0.047", mertz[0], gap=gap)
        steps = ["remove_baseline", {"mertz": {"points": 128}}, {"apodize": {"window": "happ_genzel"}}]
        steps += [{"transform": {"zero_fill": 4}}, "coadd"]
        with muted():
            result = twin.run(name, {"pipelines": steps, "metrics": ["spectral_error"]})
        what = f"{band}: the error of Mertz's method, centred on the nominal zero path"
        why = "This shows how much the centre matters; the row above centres on the burst."
        yield unmatched(what, "not stated", why, number(value(result, "spectral_error.max")))
        gap = DISAGREES, "None of our runs of GS-SABO leaves so small an error on this band."
        note = "The error depends on the optimiser's random seed, and the paper shows one run."
        yield printed(f"{band}: the error of the paper's method", "0.008", published, gap=gap, note=note)
        ours, holds = f"in {np.sum(published < mertz)} of {len(published)} runs", np.all(published < mertz / 2)
        gap = DISAGREES, "We would accept a factor of two in every run, but Mertz's method is about as good or better."
        yield claim(f"{band}: the paper's method beats Mertz's", "by a factor of six", ours, holds, gap)


@section.check()
def the_printed_filter():
    radius = np.abs(np.roots(FILTER)).max()
    gap = SLIP, "The paper requires a stable filter, but its printed coefficients put a pole outside the unit circle."
    ours = f"a pole at a radius of {radius:.2f}"
    yield claim("§5.2: the nine printed coefficients", "a stable filter", ours, radius < 1, gap)


@section.check("lines/C2H2.par")
def the_lines_of_figure_7():
    lines = twin.line_list("C2H2", reference_data() / "lines/C2H2.par").between(1000, 1200).wavenumber
    ours = f"{len(lines)} lines in 1000–1200 cm⁻¹, the first at {lines.min():.0f} cm⁻¹"
    gap = DISAGREES, "HITRAN2012 has no lines there, and we could not check HITEMP, which the paper names."
    what = "§5.2, Fig. 7: the spectrum of acetylene"
    yield claim(what, "shown at 1008–1020 and 1055–1065 cm⁻¹", ours, lines.min() < 1020, gap)
