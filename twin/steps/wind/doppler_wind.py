"""The wind along the line of sight, from the phase of a line's fringes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import BeforeValidator

from twin.core import SCENE, Array, InputError, blame, register, require_memory, track, warn
from twin.core.names import WAVENUMBER, ZERO_WIND
from twin.core.quantities import Position, Velocity
from twin.core.settings import listed
from twin.core.spectral import LIGHT_SPEED, doppler_factor, doppler_velocity
from twin.core.tiles import gathered, numbers_in_image
from twin.numerics.misfit import SURE
from twin.pipeline import Block, Flow, Layout, Step
from twin.steps.raw_signal.out_of_band import require_even
from twin.steps.wind.fringe_fit import APART, FEWEST, find_lines, leaking, needed_degree, side_bands
from twin.steps.wind.fringe_scale import FringeScale
from twin.steps.wind.phase_shift import Lines, phase_shifts
from twin.steps.wind.wind_checks import JUDGED, judge

RIVAL = 0.1  # of the strongest line, from which another might be the one that was meant
_SAMPLED = 16  # pixels, in which the lines are sought
_BLOCK = 2**16  # samples that are fitted at a time
_FIT_BYTES = 200  # for each sample of a pixel, whose scans are fitted together
NOISE_KINDS = (f"even in the {SCENE}", f"even in the {ZERO_WIND}", f"shot in the {SCENE}", f"shot in the {ZERO_WIND}")

Positions = Annotated[tuple[Position, ...], BeforeValidator(listed)]


@register("doppler_wind")
class DopplerWind(Step):
    """Finds the wind from the Doppler shift of an emission line, for each row of each frame.

    The result `wind` is in m/s, and is positive away from the instrument. A wind v changes the phase of a line at σ by
    −2πσxv/c at the path x. The step finds this change by fitting the fringes of the view `zero_wind` to each row.
    Without an `opd_offset`, it uses only the slope of the phase along the path.
    """

    cites = (
        'Englert, Babcock and Harlander, "Doppler asymmetric spatial heterodyne spectroscopy (DASH): concept and '
        'experimental demonstration" (2007)',
    )
    before = ("zpd", "phase", "window", "spectrum")
    joins = (ZERO_WIND,)
    tiled = True

    line: Positions | None = None
    """The wavenumber or wavelength of the line at rest. With `bands`, give a list with one line for each band. Default:
    the strongest line in `zero_wind`."""
    reference: Positions | None = None
    """The wavenumber or wavelength of a lamp's line that is in both views. The change of its phase is the instrument's
    drift, which is subtracted. With `bands`, give one line for each band."""
    expected: Velocity = 0.0
    """The velocity that is known beforehand, such as a satellite's. Whole turns of the phase are counted from it. It is
    not subtracted from the result."""

    def _wanted(self, layout: Layout) -> tuple[float | None, float | None]:
        """The fringes of the line and of the reference, as far as they are given."""
        with blame("line"):
            line = FringeScale(layout).in_band(self.line)
        with blame("reference"):
            reference = FringeScale(layout).in_band(self.reference)
            if line and reference and abs(line - reference) < APART:
                raise InputError(
                    f"it lies {abs(line - reference):.2g} fringes from the line, so the two overlap",
                    f"Use a lamp that is at least {APART / FringeScale(layout).length:.3g} cm^-1 away.",
                )
        return line, reference

    def bytes_beside_tile(self, raw: xr.Dataset) -> float:
        return _FIT_BYTES * raw.sizes.get("scan", 1) * raw["signal"].shape[-1]

    def check_views(self, layouts: Mapping[str, Layout]) -> None:
        scene, zero = layouts[SCENE], layouts[ZERO_WIND]
        require_even(scene)
        if len(scene.opd) < 32:
            raise InputError(f"{len(scene.opd)} samples are too few to fit fringes", "Use 32 or more.")
        if len({*scene.directions, *zero.directions}) > 1:
            raise InputError("forward and backward scans differ in phase", "Scan in one direction.")
        shapes = [(each.dims_without("scan", "time"), len(each.opd)) for each in (scene, zero)]
        if shapes[0] != shapes[1] or not np.isclose(scene.mean_step, zero.mean_step, rtol=1e-9):
            raise InputError(f"the scene and `{ZERO_WIND}` differ in their samples", "Take both with one instrument.")
        self._wanted(scene)

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        flow, mean = flows[SCENE], flows[ZERO_WIND].mean_of_scans(by_direction=False)
        layout, samples, pixels = flow.layout, len(flow.layout.opd), mean.layout.dims_without("time")
        require_memory(24 * layout.records * samples, "finding the winds", "Process fewer frames at a time.")
        scale, order = FringeScale(layout), _by_pixel(layout, pixels)
        scene = _with_level(flow.gather())[order]
        zero = _with_level(mean.gather())[_by_pixel(mean.layout, pixels)].mean(axis=1, keepdims=True)
        lines, step = self._lines(scene, zero, scale), max(_BLOCK // scene[0].size, 1)
        starts, records = range(0, len(scene), step), numbers_in_image(layout.records)[1]
        parts = [
            self._winds(scene[start : start + step], zero[start : start + step], lines, scale, records)
            for start in track(starts, len(starts), "Finding the winds")
        ]
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        numbers = numbers_in_image(len(scene))[0]
        whole = dict(gathered(numbers, lambda: {name: found[name] for name in JUDGED if name in found}))
        judge(whole, has_reference=self.reference is not None)
        found["wind_uncertainty"] = whole["wind_uncertainty"][numbers]
        for name, (units, meaning) in _described(layout.units).items():
            if name in found:
                dims = dict(layout.dims) | ({"noise_kind": len(NOISE_KINDS)} if name == "wind_per_noise" else {})
                values = np.where(found["is_seen"].T, found[name].T, np.nan).T.reshape(layout.records, -1)
                values = values[np.argsort(order, axis=None)].reshape(tuple(dims.values()))
                layout = layout.with_finding(name, tuple(dims), values, units, meaning)
        position = scale.wavenumber(lines.measured[0])
        layout = layout.with_finding("wind_line", (), position, WAVENUMBER, "the line at rest, as its fringes place it")
        return {name: each for name, each in flows.items() if name != ZERO_WIND} | {SCENE: replace(flow, layout=layout)}

    def _lines(self, scene: Array, zero: Array, scale: FringeScale) -> Lines:
        scene, zero = _some_pixels(scene[:, :: math.ceil(scene.shape[1] / 4)], zero)
        at_rest, (line, reference) = find_lines(zero), self._wanted(scale.layout)
        with blame("reference"):
            lamp = [] if reference is None else [scale.nearest(at_rest, reference)]
        if not (rest := {place: size for place, size in at_rest.items() if place not in lamp}):
            raise InputError(
                f"the view `{ZERO_WIND}` has no fringes" + " except those of the reference line" * bool(lamp),
                f"It must show the line at rest, with {FEWEST:g} fringes or more, and {APART:g} fringes from any "
                "other line. A line that is too wide has no fringes at a long path.",
            )
        with blame("line"):
            own = next(iter(rest)) if line is None else scale.nearest(rest, line)
        rivals = [f"{scale.wavenumber(each):.7g}" for each in rest if each != own and rest[each] > RIVAL * rest[own]]
        if line is None and rivals:
            warn(
                f"doppler_wind: the wind is that of the strongest line, at {scale.wavenumber(own):.7g} cm^-1, and "
                f"there is also one at {rivals[0]} cm^-1. Choose with `line`, or name a lamp's as `reference`."
            )
        measured = [own, *lamp]
        expected = [scale.fringes(scale.wavenumber(own) * doppler_factor(self.expected)), *lamp]
        if not FEWEST / 2 <= expected[0] <= scene.shape[-1] / 2:
            raise InputError("at this velocity the line leaves the band", "Check its unit.", keys=("expected",))
        in_zero = leaking(at_rest, measured)
        in_scene = leaking(find_lines(scene), expected)
        for band in side_bands(zero, measured, in_zero):
            in_zero, in_scene = ([each for each in of if abs(each - band) > APART / 2] for of in (in_zero, in_scene))
        return Lines(measured, expected, in_zero, in_scene, needed_degree(zero, [*measured, *in_zero]))

    def _winds(self, scene: Array, zero: Array, lines: Lines, scale: FringeScale, records: int) -> dict[str, Array]:
        """Paths are counted in half lengths of the record here, so a shift of the line is a `rate` in rad for each."""
        (line, *lamps), noise = phase_shifts(scene, zero, lines, 1e-4 / records)
        position, half, offset = scale.wavenumber(lines.measured[0]), scale.length / 2, scale.layout.opd_offset
        phase, slope, is_seen, misfit = line.phase, line.slope, line.is_seen, line.misfit
        lever = offset / half + line.centre if offset else np.zeros_like(line.centre)
        reach, per_rate = lever**2 + line.spread, scale.sense / (2 * np.pi * half * position)
        found: dict[str, Array] = {}
        for lamp in lamps:
            ratio = position / scale.wavenumber(lines.measured[1])
            turn, tilt = lamp.at(line.centre) * ratio, lamp.slope * ratio
            phase, slope, is_seen, misfit = phase - turn, slope - tilt, is_seen & lamp.is_seen, misfit + lamp.misfit
            drift = (turn.value * lever + tilt.value * line.spread) / reach
            found |= {"wind_drift": doppler_velocity(1 + drift * per_rate), "lamp_turn": turn.value}
        guess = (doppler_factor(self.expected) - 1) / per_rate * lever
        phase = replace(phase, value=guess + _wrapped(phase.value - guess))
        # The fringes' frequency gives the wind too: less precisely, but with no doubt about whole turns.
        apart = slope * lever - phase
        doubt = apart.scatter(*(each.mean(axis=-1, keepdims=True) for each in noise))
        is_sure = is_seen & (np.abs(apart.value) > SURE * np.hypot(*doubt)) & bool(offset)
        turns = np.round(apart.value / (2 * np.pi)) * is_sure
        rate = (replace(phase, value=phase.value + 2 * np.pi * turns) * lever + slope * line.spread) * (1 / reach)
        to_speed = abs(per_rate) * LIGHT_SPEED / 100
        per_radian, shot = to_speed / np.sqrt(reach), [_relative(each) for each in (scene, zero)]
        if offset:
            found["fringe_phase"] = scale.sense * rate.value * offset / half
        return found | {
            "wind": doppler_velocity(1 + np.where(is_seen, rate.value * per_rate, 0.0)),
            "wind_uncertainty": np.hypot(to_speed * np.hypot(*rate.scatter(*noise)), misfit * per_radian),
            "wind_per_noise": to_speed * np.stack([*rate.scatter(1, 1), *rate.scatter(*shot)], axis=-1),
            "wind_per_radian": per_radian,
            "fringe_amplitude": line.amplitude,
            "fringe_contrast": line.contrast,
            "is_seen": is_seen,
            "misfit": misfit,
            "turns": turns,
            "apart": (apart.value - 2 * np.pi * turns) * bool(offset),
            "apart_by_scene": doubt[0],
            "apart_by_zero": doubt[1],
        }


def _some_pixels(scene: Array, zero: Array) -> tuple[Array, Array]:
    """Those of the whole image in which the lines are sought: an even choice, and that of the strongest fringes."""
    (numbers, count), strength = numbers_in_image(len(zero)), zero.std(axis=-1)[:, 0]
    is_even = np.isin(numbers, np.linspace(0, count - 1, _SAMPLED).astype(int))
    own = np.union1d(np.flatnonzero(is_even), [strength.argmax()])
    parts = {"scene": scene, "zero": zero, "strength": strength, "is_even": is_even}
    found = gathered(numbers[own], lambda: {name: each[own] for name, each in parts.items()})
    chosen = np.union1d(np.flatnonzero(found["is_even"]), [found["strength"].argmax()])
    return found["scene"][chosen], found["zero"][chosen]


def _described(units: str) -> dict[str, tuple[str, str]]:
    """The unit and the meaning of each variable that a record gets, for a signal in `units`."""
    return {
        "wind": ("m/s", "wind along the line of sight, positive away"),
        "wind_uncertainty": ("m/s", "standard uncertainty, from the residual of the fit"),
        "wind_drift": ("m/s", "false wind that the reference line has removed"),
        "wind_per_radian": ("m/s/rad", "wind that turns the fringes by one radian, at their rms path"),
        "wind_per_noise": (f"m/s/({units})", f"scatter for a unit of noise in a sample: {', '.join(NOISE_KINDS)}"),
        "fringe_phase": ("rad", "phase change due to the wind, at the middle of the frame"),
        "fringe_amplitude": (units, "amplitude of the line's fringes, rms over the record"),
        "fringe_contrast": ("1", "amplitude of the line's fringes, divided by the mean signal"),
    }


def _by_pixel(layout: Layout, pixels: Mapping[str, int]) -> Array:
    """The numbers of the records, as (pixels, scans)."""
    return np.argsort(layout.flat_index(pixels), kind="stable").reshape(math.prod(pixels.values()), -1)


def _with_level(block: Block) -> Array:
    """The records as they were before `remove_baseline`. A missing one is dark."""
    return np.asarray(np.nan_to_num(block["signal"] + block.get("level", np.zeros(1))[:, None]))


def _relative(records: Array) -> Array:
    """The variance of shot noise in each sample, over its mean."""
    light = records.clip(0) + 1e-300
    return np.asarray(light / light.mean(axis=-1, keepdims=True))


def _wrapped(phase: Array) -> Array:
    return np.asarray((phase + np.pi) % (2 * np.pi) - np.pi)
