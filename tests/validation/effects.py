"""Each effect of a Michelson, against its formula."""

from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

import twin
from tests.oracles import planck
from tests.support import PLAIN, blackbody, first_scan, laser, scenario, value
from tests.validation.rows import curve, scalar
from tests.validation.section import Section
from twin.core.notices import muted
from twin.physics.materials import refractive_index

SIGMA = 2000.0
TURN = 2 * np.pi * SIGMA
INDICES = [
    ("KBr", 10, 1.526),
    ("KBr", 0.589, 1.560),
    ("ZnSe", 10.6, 2.403),
    ("CaF2", 5, 1.399),
    ("fused_silica", 0.5876, 1.4585),
]
section = Section(
    "Effects",
    """
    Each [effect](how-to/instruments/effects.md) acts alone on a laser's fringe, 1 + cos 2πσx. A difference
    is therefore a fraction of the fringe's amplitude. The measured size of a random effect has a statistical error.
    """,
)


def recorded(effects, sigma=SIGMA, **keys):
    return first_scan(twin.simulate(scenario([laser(sigma)], effects, **keys)))


def beside_fringe(effects, **keys):
    """What the effects add to each scan."""
    raw = twin.simulate(scenario([laser(SIGMA)], effects, **keys))["raw"]
    return raw["signal"].values - 1 - np.cos(TURN * raw["opd"].values)


def disc(points=300):
    """Equal areas of the unit disc."""
    area, turn = (each.ravel() for each in np.meshgrid(*[(np.arange(points) + 0.5) / points] * 2))
    return np.sqrt(area) * np.cos(2 * np.pi * turn), np.sqrt(area) * np.sin(2 * np.pi * turn)


def line_areas(effects, *centres, **keys):
    steps = ["remove_baseline", {"apodize": {"window": "blackman_harris_4"}}, {"transform": {"zero_fill": 64}}, "coadd"]
    spectra = twin.process(twin.simulate(scenario([laser(SIGMA)], effects, **keys)), steps)
    size = np.hypot(spectra["spectrum"], spectra["imaginary"])
    return [float(size.sel(wavenumber=centre, method="nearest")) / (0.4 * 0.35875) for centre in centres]


@section.check()
def path_and_phase():
    exact = partial(curve, within=1e-9)
    opd, signal = recorded({"zpd_drift": {"offset": "0.3 samples"}})
    yield exact("`zpd_drift`", signal, 1 + np.cos(TURN * (opd - 0.3e-4)), by="cos 2πσ(x − ε)")
    opd, signal = recorded({"phase_error": {"polynomial": [0.1, 0.4, -0.4]}})
    yield exact("`phase_error`", signal, 1 + np.cos(TURN * opd + 0.1 + 0.4 / 11 - 0.4 / 11**2), by="cos(2πσx + φ(σ))")
    opd, signal = recorded({"ils": {"modulation": "60 %", "phase": [0.05, 0.1]}})
    yield exact("`ils`", signal, 1 + (1 - 2 * np.abs(opd)) * np.cos(TURN * opd + 0.5 * opd), by="m(x)·cos(2πσx + φ(x))")
    opd, signal = recorded({"laser_error": {"error": "20 ppm"}})
    yield exact("`laser_error`", signal, 1 + np.cos(TURN * opd / (1 + 2e-5)), by="a line at σ/(1 + error)")


@section.check()
def the_beam():
    effects, depth = {"field_of_view": {"half_angle": "0.15 rad"}}, 2450 * (1 - np.cos(0.15))
    opd, signal = recorded(effects, 2450)
    box = 1 + np.sinc(depth * opd) * np.cos(2 * np.pi * (2450 - depth / 2) * opd)
    yield curve("`field_of_view`", signal, box, by="a box from σ·cos α to σ", within=1e-9)
    width = value(twin.run(scenario([laser(2450)], effects, pipelines=PLAIN[:-1])), "resolution.fwhm")
    yield scalar("`field_of_view`: the line's width", width, depth, rel=0.01, by="σ(1 − cos α)", unit="cm⁻¹")
    opd, signal = recorded({"field_of_view": {"half_angle": "10 mrad", "off_axis": "50 mrad"}})
    x, y = disc()
    cosine = np.cos(0.05) * np.sqrt(1 - 1e-4 * (x**2 + y**2)) + np.sin(0.05) * 0.01 * x
    summed = 1 + np.cos(TURN * np.outer(opd[::200], cosine)).mean(axis=1)
    yield curve("`field_of_view`, off the axis", signal[::200], summed, by="a sum over 90,000 rays", within=1e-4)
    opd, signal = recorded({"mirror_tilt": {"diameter": "2 cm", "angle": "30 urad", "drift": "20 urad"}})
    opd, tilt = opd[::200, None], 3e-5 + 1e-4 * opd[::200, None]
    summed = 1 + np.cos(TURN * (opd + 2 * tilt * x)).mean(axis=1)
    yield curve("`mirror_tilt`, drifting", signal[::200], summed, by="a sum over the beam", within=1e-5)
    opd, signal = recorded({"wavefront_error": {"rms": "0.4 um"}})
    errors, weights = np.polynomial.hermite_e.hermegauss(30)
    summed = 1 + np.cos(TURN * (opd[:, None] + 4e-5 * errors)) @ weights / weights.sum()
    yield curve("`wavefront_error`", signal, summed, by="a sum over Gaussian errors of the path", within=1e-8)


@section.check()
def plates():
    def cycles(sigma):
        return sigma * 2 * 0.01 * np.sqrt(refractive_index("KBr", np.array(sigma)) ** 2 - 0.5)

    opd, signal = recorded({"beamsplitter_dispersion": {"mismatch": "100 um"}})
    fringe = 1 + np.cos(TURN * opd + 2 * np.pi * (cycles(SIGMA) - SIGMA * (cycles(1900.5) - cycles(1899.5))))
    why = "The group delay at mid-band is removed. Both sides use the product's index n, which the next rows check."
    yield curve("`beamsplitter_dispersion`", signal, fringe, by="φ = 4πσd·√(n² − ½)", within=1e-5, why=why)
    for material, microns, index in INDICES:
        ours = refractive_index(material, np.array(1e4 / microns))
        yield scalar(f"The index of `{material}` at {microns} µm", ours, index, within=1.5e-3, by="catalogues")
    _, plain = first_scan(twin.simulate(scenario()))
    _, signal = first_scan(twin.simulate(scenario(effects={"channel_fringes": {"thickness": "150 um", "index": 3}})))
    burst = plain - plain[0]
    echoes = sum(0.25 ** abs(k) * np.roll(np.pad(burst, 9000), 900 * k) for k in range(-4, 5))[9000:-9000]
    by = "a sum of the burst's echoes"
    yield curve("`channel_fringes`, on a blackbody", signal - plain[0], echoes, by=by, within=1e-6, scale=burst.max())


@section.check()
def the_light():
    effects = {"self_emission": {"temperature": "295 K", "emissivity": 0.4, "phase": "120 deg"}}
    with muted():  # it says that a phase step would be misled, and there is none
        spectra = twin.process(twin.simulate(scenario([blackbody(250)], effects)), PLAIN)
    expected = planck(spectra["wavenumber"], 250) + 0.4 * planck(spectra["wavenumber"], 295) * np.exp(2j * np.pi / 3)
    ours, by = spectra["spectrum"] + 1j * spectra["imaginary"], "B(250 K) + ε·B(295 K)·exp(iψ)"
    yield curve("`self_emission`: the complex spectrum", ours, expected, by=by, within=1e-6, of="W/(m² sr cm⁻¹)")
    opd, signal = recorded({"brightness_fluctuation": {"amplitude": "10 %", "frequency": "7 Hz"}})
    expected = (1 + np.cos(TURN * opd)) * (1 + 0.1 * np.sin(2 * np.pi * 7 * (opd + 0.2)))
    yield curve("`brightness_fluctuation`", signal, expected, by="a factor 1 + a·sin 2πft", within=1e-8)
    effects = {"brightness_fluctuation": {"amplitude": "5 %", "frequency": "200 Hz", "shape": "random"}}
    tops = beside_fringe(effects, scans=12)[:, ::5]
    yield scalar("`brightness_fluctuation`, random: its rms", np.std(tops / 2), 0.05, rel=0.06, by="as stated")


@section.check()
def motion():
    effects = {"speed_ripple": {"amplitude": "5 %", "frequency": "100 Hz"}, "detector_lag": {"time_constant": "20 us"}}
    opd, signal = recorded(effects, instrument={"max_opd": "0.01 cm", "roll_off": "500 cm^-1"})

    def slope(x, y):
        return (np.cos(TURN * x) - y) / (2e-5 * (1 + 0.05 * np.sin(2 * np.pi * 100 * (x + 0.01))))

    expected = 1 + solve_ivp(slope, opd[[0, -1]], [0.0], "LSODA", opd, rtol=1e-8, atol=1e-10).y[0]
    what, turn = "`speed_ripple` with `detector_lag`", TURN * 2e-5
    yield curve(what, signal[5:], expected[5:], by="τ·dy/dt = fringe − y, integrated", within=3e-4)
    main, ghost = line_areas(effects, SIGMA, SIGMA + 100)
    yield scalar(f"{what}: the ghost", ghost / main, 0.025 * turn / np.hypot(1, turn), rel=0.01, by="½a·ωτ/√(1 + ω²τ²)")
    with muted():  # it says that nothing shows the ripple
        alone = line_areas({"speed_ripple": effects["speed_ripple"]}, SIGMA + 100)
    yield curve("`speed_ripple` alone: the ghost", alone, 0, by="no ghost", within=1e-4)
    given = scenario(
        [laser(SIGMA)], {"detector_lag": {"time_constant": "50 us"}}, instrument={"direction": "both"}, scans=2
    )
    raw, lag = twin.simulate(given)["raw"], np.arctan(TURN * 5e-5) * np.array([[1], [-1]])
    expected, by = 1 + np.cos(lag) * np.cos(TURN * raw["opd"].values - lag), "cos θ·cos(2πσx ∓ θ), with tan θ = ωτ"
    yield curve("`detector_lag`, in both directions", raw["signal"], expected, by=by, within=1e-8)


@section.check()
def sampling():
    noise = beside_fringe({"sampling_jitter": {"rms": "5 nm"}}, instrument={"max_opd": "1 cm"})
    yield scalar("`sampling_jitter`: the noise", noise.std(), TURN * 5e-7 / np.sqrt(2), rel=0.02, by="2πσδ/√2")
    wide = {"band": ["800 cm^-1", "3500 cm^-1"]}
    main, ghost = line_areas({"laser_ghosts": {"error": "20 nm"}}, SIGMA, 3000, instrument=wide)
    yield scalar("`laser_ghosts`, at every other sample", ghost / main, np.tan(TURN * 2e-6), rel=2e-3, by="tan 2πσδ")
    ghosts = line_areas({"laser_ghosts": {"error": "20 nm", "period": 20}}, 1500, 2500)
    for side, ghost in zip(("lower", "upper"), ghosts, strict=True):
        yield scalar(f"`laser_ghosts`, periodic: the {side} ghost", ghost, TURN * 1e-6, rel=2e-3, by="πσδ")


@section.check()
def electronics():
    effects = {"nonlinearity": {"quadratic": -0.1, "scale": "4 W/(m^2 sr)"}}
    line, harmonic = line_areas(effects, SIGMA, 2 * SIGMA, instrument={"band": ["800 cm^-1", "4400 cm^-1"]})
    yield scalar("`nonlinearity`: the line", line, 1 - 2 * 0.025, rel=2e-3, by="1 + 2a/S")
    yield scalar("`nonlinearity`: its harmonic", harmonic, 0.025 / 2, rel=2e-3, by="|a|/(2S)")
    opd, signal = recorded({"quantization": {"bits": 8, "range": "2.56 W/(m^2 sr)"}}, 1234.567)
    yield curve(
        "`quantization`", signal, np.round(1 + np.cos(2 * np.pi * 1234.567 * opd), 2), by="rounding", within=1e-8
    )
    sizes = np.abs(beside_fringe({"spikes": {"rate": 5, "amplitude": "50 %"}}, scans=200))
    yield scalar("`spikes`: their number in 200 scans", (sizes > 1e-6).sum(), 1000, rel=0.1, by="5 a scan")
    yield scalar("`spikes`: their mean size", sizes[sizes > 1e-6].mean(), 0.75, within=0.02, by="uniform from ½ to 1")
    noise = beside_fringe({"white_noise": {"snr": 200}}, instrument={"max_opd": "2 cm"})
    yield scalar("`white_noise`: its rms", noise.std(), 1 / 200, rel=0.015, by="1/`snr`")
    noise = beside_fringe({"flicker_noise": {"knee": "500 Hz", "snr": 100}}, scans=100)
    power, frequency = np.mean(np.abs(np.fft.rfft(noise)) ** 2, axis=0) / 4001, np.fft.rfftfreq(4001, 1e-4)
    for name, part in (("below", slice(1, 40)), ("above", slice(1000, 2000))):
        level = np.mean(power[part] * frequency[part] / 500)
        yield scalar(f"`flicker_noise`: its power times f/knee, {name} the knee", level, 1e-4, rel=0.05, by="1/`snr`²")
