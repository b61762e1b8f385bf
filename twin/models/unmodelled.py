"""Physics that the forward model leaves out, with a warning where the scene's light makes it matter."""

from collections.abc import Collection

import numpy as np

from twin.core import Array, InputError, warn
from twin.models.effect import hooking
from twin.models.effect_checks import NO_CLOCK, is_timeless
from twin.models.hardware import Hardware
from twin.models.spectrum import Nodes
from twin.numerics.line_shape import through_line_shape
from twin.numerics.windows import plateau
from twin.sources.layer import Light

RINGING = 0.01  # of the spectrum's peak
MISLED = 0.01  # likewise
SMOOTHED = 0.03  # of the light's change
BLUR = 0.5  # pixels


def check_light(hardware: Hardware, light: Light, nodes: Nodes, views: Collection[str]) -> None:
    """Warn of what would make the result for this scene differ from a real instrument's.

    Parameters
    ----------
    hardware
        The instrument.
    light, nodes
        The scene's light, and the wavenumbers that it is given at.
    views
        The names of all views.
    """
    if light.course and is_timeless(hardware):
        raise InputError("the light changes, and no time passes in this instrument", NO_CLOCK, keys=("source",))
    shares = np.ones(len(light.radiance)) if light.mixing is None else light.mixing.mean(axis=(1, 2))
    radiance = (light.radiance * shares[:, None]).max(axis=0) if light.course else shares @ light.radiance
    if not {"hot", "cold"} <= set(views):
        if "background" not in views:  # which rings alike
            _check_edges(hardware, radiance, nodes)
        _check_own_light(hardware, radiance, nodes)
    _check_speed(hardware, light)
    _check_diffraction(hardware, light)


def _resolved(hardware: Hardware, radiance: Array, nodes: Nodes) -> Array:
    """The signal in each of the band's stretches of about 1/max_opd."""
    setup = hardware.setup
    flux = radiance * nodes.weight * hardware.instrument.gain(nodes.wavenumber, setup)
    edges = np.linspace(*setup.band, int(np.ptp(setup.band) * setup.max_opd) + 2)
    return np.asarray(np.diff(np.interp(edges, nodes.wavenumber, np.cumsum(flux) - flux / 2)))


def _check_edges(hardware: Hardware, radiance: Array, nodes: Nodes) -> None:
    instrument, setup = hardware.instrument, hardware.setup
    if any(getattr(instrument, key, None) is not None for key in ("roll_off", "response", "filter")):
        return
    for side, edge, end in zip((0, -1), setup.band, setup.span, strict=True):
        if edge > 0 and (width := abs(edge - end) * setup.max_opd) < 4:
            signal, place = _resolved(hardware, radiance, nodes), np.arange(-4, 80, 1 / 16) + 1 / 32
            flux = plateau(place, (0, 40), (-width, 80))[None] / 16
            ringing = np.abs(through_line_shape(place, flux, np.arange(0, 4, 0.1), 1, "norton_beer_medium") - 1).max()
            if ringing * signal[side] > RINGING * signal.max():
                warn(
                    f"The response has only {abs(edge - end):.3g} cm^-1 in which to roll off beyond {edge:.6g} cm^-1, "
                    f"and the source is bright there: the spectrum will ring by about "
                    f"{100 * ringing * signal[side] / signal.max():.2g} % of its peak at that edge. Narrow the band, "
                    "or state the real filter's `roll_off`."
                )


def _check_own_light(hardware: Hardware, radiance: Array, nodes: Nodes) -> None:
    """A phase step turns the sum of the scene's light and the instrument's onto the real axis, and loses its sign."""
    if not (glowing := hooking(hardware.effects, "emitted")):
        return
    total = radiance + sum(effect.emitted(nodes.wavenumber, hardware.setup) * ~nodes.is_line for effect in glowing)
    turned, size = (_resolved(hardware, each, nodes).max() for each in (np.abs(total) - total.real, np.abs(total)))
    if turned > MISLED * size:
        warn(
            f"{glowing[0].name}: the instrument's own emission is out of phase with the scene. A phase step takes that "
            f"for a phase error, and is off by up to {100 * turned / size:.2g} % of the peak. Add the views `hot` and "
            "`cold`, so that `calibrate` removes it."
        )


def _check_speed(hardware: Hardware, light: Light) -> None:
    """The low passes act on the fringes alone."""
    effects = {effect.name: effect for effect in hardware.effects}
    delays = {name: each.response_time(hardware.setup) for name, each in effects.items()}
    slowest = max(delays, key=lambda name: delays[name], default=None)
    if slowest is None or not (delay := delays[slowest]):
        return
    change = 0.0
    if light.course:
        times = light.course.breaks
        times = np.union1d(times, (times[1:] + times[:-1]) / 2)[:, None] + delay * np.array([-0.5, 0.5])
        flux = light.radiance.sum(axis=1) * (1 if light.mixing is None else light.mixing.mean(axis=(1, 2)))
        around, peak = (np.tensordot(flux, light.course.shares(each), 1) for each in (times, times.mean(axis=1)))
        change = max(np.abs(np.diff(around)).max(), np.abs(peak - around.mean(axis=1)).max()) / (peak.max() or 1)
        change *= min(delay * (hardware.setup.sample_rate or 0), 1)  # a jump within one sample shows no more than that
    if flicker := effects.get("brightness_fluctuation"):
        turn = 2 * np.pi * flicker.frequency * delay  # type: ignore[attr-defined]
        change = max(change, flicker.amplitude * min(turn, 1))  # type: ignore[attr-defined]
    if change > SMOOTHED:
        warn(
            f"{slowest} acts on the fringes, and not on changes of the light, which are fast beside its "
            f"{delay:.3g} s. A real signal would be smoother and later, and differ by about {change:.0%} of its level."
        )


def _check_diffraction(hardware: Hardware, light: Light) -> None:
    """A Gaussian of 0.42·λ·F is about as wide as Airy's disc."""
    optics, detector = hardware.instrument.optics, hardware.instrument.detector
    if "optical_blur" in hardware.instrument.effects:
        return
    if not (optics and optics.cone and detector and detector.element_area):
        return
    blur = 0.42 * optics.cone / np.mean(hardware.setup.band) / np.sqrt(detector.element_area)
    if blur > BLUR and light.mixing is not None and np.ptp(light.mixing, axis=(1, 2)).any():
        remedy = f"Add `optical_blur: {{sigma: {blur:.2g} pixels}}`" if hardware.camera else "Blur the scene's pattern"
        warn(
            f"Diffraction at F/{optics.cone:.3g} blurs the image by {blur:.2g} pixels rms, which is not simulated: "
            f"small features keep too much contrast. {remedy}, or set `optical_blur: false` to accept it."
        )
