"""The share of its effect's error that each correction removes."""

import twin
from tests.independent import michelson as other
from tests.spectrometers.michelson.test_brault import IN_TIME
from tests.steps.raw_signal import test_independent as meets
from tests.steps.raw_signal.test_corrections import CASES, LINES, spectrum
from tests.steps.spectrum import test_calibrate_wavenumber as scale
from tests.support import MERTZ, PLAIN, rms, scenario, value
from tests.validation.rows import at_most
from tests.validation.section import Section

LIMIT = 0.1
section = Section(
    "Corrections",
    """
    Each row gives the rms error after a correction step, as a fraction of the error without the step. The steps never
    see the true values. Unless a row says otherwise, there is no noise, and the source is a blackbody with two
    absorption lines. `tests/steps/raw_signal/test_corrections.py` also checks the first eight rows with noise, and on
    single-sided and undersampled scans. [Phase correction](explanations/phase.md) compares the phase methods.
    """,
)
NAMES = {
    "despike": "spikes",
    "sine": "a sinusoidal change of brightness",
    "cloud": "a random change of brightness",
    "linearize": "a quadratic response",
    "ghosts": "a position error of every other sample",
    "slow ghosts": "a position error with a period of 7.3 samples",
    "off axis": "a field off the axis",
    "wide field": "a wide field",
}


def left(what, after, before, why=""):
    return at_most(what, after / before, LIMIT, theirs="no error", form="{} of the error remains", why=why)


@section.check()
def signal_and_sampling():
    ideal, harm = spectrum({}, []), 0
    for case, name in NAMES.items():
        step, effect = CASES[case]
        what = f"`{step if isinstance(step, str) else next(iter(step))}`, on {name}"
        after, why = ideal, ""
        if step == "correct_off_axis":
            length = twin.process(twin.simulate(scenario(LINES, effect)), [step, *PLAIN]).attrs["max_opd"]
            shorter = [PLAIN[0], {"apodize": {"max_opd": f"{length} cm"}}, "transform"]
            after = twin.process(twin.simulate(scenario(LINES)), shorter)["spectrum"].values
            why = "The reference is an ideal instrument whose scan ends at L·cos θ, as the corrected scan does."
        yield left(what, rms(spectrum(effect, [step]) - after), rms(spectrum(effect, []) - ideal), why)
        harm = max(harm, rms(spectrum({}, [step]) - ideal) / ideal.max())
    yield at_most(
        "The largest change that these steps make to an error-free signal",
        harm,
        2e-5,
        theirs="no change",
        form="{} of the peak, rms",
    )


@section.check()
def other_forms():
    why = "The data come from our second simulator, with noise of 2e-5 of the mean signal."
    for curve, strength in (("tanh", 0.2), ("saturating", 0.04), ("auger", 0.04)):
        signal = other.CURVES[curve](meets.SIGNAL, strength) + meets.noise(2e-5, 2)
        errors = (abs(meets.gain(meets.processed(signal, step)[0]["complex"]) - 1) for step in ("linearize", None))
        yield left(f"`linearize`, on the gain error of a detector with the response `{curve}`", *errors, why)
    for shape, place, scans, where in (
        ("six poles", 1500.3, 1, "behind a filter of six poles"),
        ("slow detector", 1026.6, 1, "behind a slow detector, in the burst of one scan"),
    ):
        yield left(f"`despike`, on a spike {where}", meets.despiked(shape, place, scans)[0], 1, why)


@section.check()
def phase():
    effects = {"zpd_drift": {"offset": "0.37 samples"}, "phase_error": {"polynomial": [0.2, 0.5, -0.4]}}
    keys = {"pipelines": {"with": MERTZ, "without": PLAIN}, "metrics": ["spectral_error"]}
    result = twin.run(scenario(LINES, effects, instrument={"short_side": "0.03 cm"}, **keys))
    yield left(
        "`find_zpd` and `mertz`, on a single-sided scan",
        *(value(result, "spectral_error.rms", name) for name in result),
    )


@section.check()
def wavenumbers():
    for case, name in (("gas", "CO at L = 2 cm"), ("absorption", "two absorption lines"), ("laser", "one laser line")):
        result = scale.run(*scale.CASES[case], 20)
        why = "The line's mirror image at −σ remains, and the reference lacks it." * (case == "laser")
        errors = (value(result, "spectral_error.rms", pipeline) for pipeline in ("corrected", "plain"))
        yield left(f"`calibrate_wavenumber`, on a laser that is 20 ppm off: {name}", *errors, why)
    result = twin.run(IN_TIME)
    errors = (value(result, "spectral_error.rms", pipeline) for pipeline in ("brault", "constant_speed"))
    yield left("`brault`, on a speed ripple of 5 %: one absorption line", *errors)
