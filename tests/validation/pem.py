"""The photo-elastic modulator, against closed forms."""

import inspect

import twin
from tests.oracles import planck
from tests.spectrometers.pem import test_model as model
from tests.spectrometers.pem.support import L, pem, sinc_figures
from tests.support import blackbody, laser
from tests.validation.rows import curve, scalar
from tests.validation.section import Section

BUNDLED = {"instrument": {"use": "pem_fts"}}
section = Section(
    "The photo-elastic modulator",
    """
    The [modulator](how-to/instruments/pem.md) runs at f = 50 kHz with L = 0.025 cm, and is sampled 100 million times a
    second. Each effect acts alone on a laser's signal, whose closed form is 1 + cos(2πσ·[X(t)·sin 2π(ft + θ(t)) + x₀]).
    Here X is the amplitude of the path difference, θ the phase of the drive, and x₀ a static path difference. The last
    three rows use the instrument `pem_fts`, with its phase and timing errors, and the recommended steps.
    """,
)


@section.check()
def the_stream():
    start = inspect.unwrap(model.start)()
    for name, (parameters, form) in model.CASES.items():
        found = model.stream({name: parameters})
        yield curve(f"`{name}`", found, model.expected(start, len(found), **form), by="the closed form", within=1e-6)


@section.check()
def spectra():
    found = twin.process(twin.simulate(pem([blackbody(300)], scans=5, noise=False, seed=5) | BUNDLED))
    truth = planck(found["wavenumber"].values, 300)
    why = "Nearly all of the difference is smoothing by the line shape, which Planck's law lacks."
    keys = {"by": "Planck's law", "scale": truth.max(), "of": "of the peak"}
    yield curve("A 300 K blackbody, without noise", found["spectrum"], truth, within=1e-3, why=why, **keys)
    fine = {"apodize.window": "boxcar", "transform.zero_fill": 64}
    width, lobe = sinc_figures(twin.process(twin.simulate(pem([laser(2000)]) | BUNDLED), overrides=fine))
    yield scalar("A laser's width", width, 1.20671 / (2 * L), rel=0.01, by="sinc", unit="cm⁻¹")
    yield scalar("A laser's first side lobe", lobe, -0.217234, within=0.01, by="sinc")
