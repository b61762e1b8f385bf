"""Undoing a detector's nonlinearity."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from twin.core import SCENE, Array, InputError, register, warn
from twin.core.quantities import Band, Number, quantity
from twin.numerics.clipping import clipped_samples
from twin.numerics.windows import plateau
from twin.pipeline import Block, Flow, Layout, Step
from twin.steps.raw_signal.detector_curve import Curve, Harmonics, fit_curve, gain_error, runs_on
from twin.steps.raw_signal.out_of_band import (
    SIGNIFICANCE,
    Burst,
    groups_of,
    require_even,
    require_unfiltered,
    some_records,
)

GAIN_TOLERANCE = 0.005
_OTHER_WAYS = "Give the detector's `coefficients`, or measure with less light"


@dataclass(frozen=True, eq=False)
class _Found:
    """For one channel of one view."""

    curve: Curve | None = None
    """None where nothing is corrected."""
    factor: float = 1.0
    """On the fringes after the curve, where that does not restore the gain itself."""
    figures: tuple[float, ...] = (0.0, np.inf, 0.0, 1.0, np.inf)
    """c₂, its uncertainty, c₃, the gain, and how far that may be off."""


@register("linearize")
class Linearize(Step):
    """Corrects a nonlinear detector, by replacing the signal y with c₁y + c₂y² + ….

    The coefficients are given, stored in the file, or estimated. The estimate is the curve that leaves the least signal
    outside the band. It has as many terms as the data support, up to the fifth power. All DC-coupled views share one
    curve. The step warns if the height of the spectrum may be wrong by more than 0.5 %.
    """

    before = ("phase", "window", "spectrum")
    tiled = True

    coefficients: Annotated[tuple[Number, ...], Field(min_length=1, max_length=8)] | None = None
    """The coefficients c₁, c₂, …, for y in the signal's unit."""
    estimate: bool | None = None
    """Whether to estimate the curve from the data. Default: only if no coefficients are given or stored."""
    dark: Annotated[tuple[Band, ...], Field(min_length=1)] | None = None
    """Wavenumber ranges without light, which the estimate uses. Default: everything outside the band."""
    modulation: Annotated[float, quantity("1", "a modulation efficiency", least=0.05, most=1)] | None = None
    """The modulation efficiency: the amplitude of the fringes divided by the unmodulated signal. With it, the estimate
    also restores the gain of an AC-coupled signal. By default, that gain is not corrected."""

    def plan(self, layout: Layout) -> Layout:
        if self.estimate and self.coefficients:
            raise InputError("`coefficients` and `estimate` exclude each other", "Keep one.", keys=("estimate",))
        if not self.coefficients and self.estimate is not False:
            require_unfiltered(layout, "Give the `coefficients`, as measured without the filter.")
        return layout

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        stored = {name: flow.layout.known.get("linearization", [1.0]) for name, flow in flows.items()}
        is_known = self.coefficients or any(len(each) > 1 for each in stored.values())
        if self.estimate is False or (is_known and not self.estimate):
            return {
                name: flow.map(partial(_polynomial, coefficients=np.append(0.0, self.coefficients or stored[name])))
                for name, flow in flows.items()
            }
        groups = {name: groups_of(flow.layout, by_direction=False) for name, flow in flows.items()}
        records = {name: some_records(flow, groups[name]) for name, flow in flows.items()}
        whole = all(_has_level(signal) for signal in records[SCENE].values())
        found: dict[str, dict[int, _Found]] = {name: {} for name in flows}
        for channel in sorted({channel for each in records.values() for channel in each}):
            own = {name: each[channel] for name, each in records.items() if channel in each}
            seen = {name: self._harmonics(flows[name].layout, signal) for name, signal in own.items()}
            # Without the unmodulated part, the curve about it depends on the view's brightness.
            for names in [list(own)] if whole else [[name] for name in own]:
                if harmonics := [each for name in names if (each := seen[name]) is not None]:
                    levels = {n: float(np.median(own[n])) if whole else _amplitude(harmonics[0]) for n in names}
                    for name, one in self._estimated(harmonics, levels, whole, flows[SCENE].layout.coherent).items():
                        found[name][channel] = one
                else:
                    warn(f"linearize: the {names[0]}'s harmonics would lie within its band, so it gives no estimate.")
        return {name: _corrected(flow, found[name], groups[name]) for name, flow in flows.items()}

    def _harmonics(self, layout: Layout, signal: Array) -> Harmonics | None:
        require_even(layout)
        return Harmonics.of(signal, Burst.of(signal, layout), self.dark)

    def _estimated(
        self, harmonics: list[Harmonics], levels: Mapping[str, float], whole: bool, calibrated: bool
    ) -> dict[str, _Found]:
        """`levels` are the views' unmodulated signals; or, where those are not recorded, their fringes' amplitudes."""
        fits = fit_curve(harmonics, whole)
        best, names = fits[-2], list(levels)

        def gains(curve: Curve) -> Array:
            if whole:
                return np.log([curve.gain(level) for level in levels.values()])
            light = _amplitude(replace(harmonics[0], signal=curve.linear(harmonics[0].signal)))
            return np.log([curve.gain(light / (self.modulation or 1))])

        def mattering(curve: Curve) -> Array:
            """`calibrate` removes a gain that all views share."""
            return gains(curve) - (gains(curve)[0] if calibrated and len(names) > 1 else 0)

        gain, error = np.exp(gains(best.curve)), gain_error(fits, mattering)
        loss, is_restored = float(np.abs(mattering(best.curve)).max()), whole or self.modulation is not None
        subject = "the gain" if len(names) > 1 else f"the {names[0]}'s gain"
        is_unsettled = not best.last.holds and error > max(GAIN_TOLERANCE, 0.5 * loss)
        # Higher terms refine the square. Where they overturn it, they follow a kink or a filter.
        first = gains(fits[0].curve)
        overturns = np.any(np.abs(np.log(gain) - first) > 0.04 + 0.8 * np.abs(first))
        is_wild = len(fits) > 2 and is_restored and (is_unsettled or overturns or loss > 1)
        # A curve may be tame at the unmodulated level, and shoot up at the burst's highest sample.
        raised = np.ptp(best.curve.linear(harmonics[0].signal)) / np.ptp(harmonics[0].signal)
        is_wild |= len(fits) > 2 and not raised < 1.2 * np.exp(3 * np.abs(np.log(gain)).max())
        is_wild |= any(clipped_samples(row) for each in harmonics for row in each.signal[:4])
        is_bent = best.needs_last_term and not is_wild
        if is_endless := is_bent and runs_on(fits, mattering):
            error = max(error, float(np.expm1(loss)))
        if not is_bent:
            stands_out = abs(fits[0].curve.terms[0]) > SIGNIFICANCE * np.sqrt(fits[0].last.of_noise[0, 0])
            if is_wild or (stands_out and loss > GAIN_TOLERANCE):
                warn(
                    f"linearize: what lies outside the band fits no smooth curve, so nothing is corrected, and "
                    f"{subject} is in doubt. Look for a clipped burst, remove spikes first, or name ranges without "
                    f"light in `dark`. {_OTHER_WAYS}."
                )
        elif not is_restored and loss > 0.8 * GAIN_TOLERANCE:  # at the usual modulation
            warn(
                f"linearize: the {names[0]} is AC-coupled, so its fringes are straightened, but its spectrum stays too "
                f"high or low, perhaps by {loss:.1%}. Give `modulation` or `coefficients`, or record it DC-coupled."
            )
        elif is_endless and error > GAIN_TOLERANCE:
            warn(
                f"linearize: the detector's curve may bend on towards darkness, as a power law does. The fringes are "
                f"straightened, but {subject} may be off by {error:.1%} or more. Give the detector's `coefficients`, "
                "or `calibrate` with views of about the scene's brightness."
            )
        elif error > GAIN_TOLERANCE:
            cause, remedy = ("noise hides the detector's higher terms", "Average more scans. ")
            if not best.last.holds:
                cause, remedy = "the detector's curve leaves more than noise outside the band", ""
            warn(f"linearize: {cause}, so {subject} may be {error:.1%} off. {remedy}{_OTHER_WAYS}.")
        if is_bent and self.modulation and not whole and gain[0] > 1 + GAIN_TOLERANCE:
            warn(
                f"linearize: by the sign of its burst, the {names[0]}'s detector gains with more light. If the "
                "detector really saturates, the burst has the opposite sign, and this step has made the gain worse. "
                "In that case, give `coefficients`."
            )
        second, third = best.curve.inverse_terms()
        doubt = float(best.spread(lambda curve: np.array(curve.inverse_terms()))[0])
        return {
            name: _Found(
                best.curve if is_bent else None,
                1 / own if is_restored and not whole else 1.0,
                (second, doubt, third, *((own, error) if is_restored else (np.nan, np.nan))),
            )
            for name, own in zip(names, gain, strict=True)
        }


def _has_level(signal: Array) -> bool:
    return bool(np.median(np.abs(signal.mean(axis=1)) - 0.3 * np.ptp(signal, axis=1)) > 0)


def _amplitude(harmonics: Harmonics) -> float:
    """∫|S| dσ, which is how high the burst would be without a phase, with the sign of its largest swing."""
    fringes = harmonics.signal - harmonics.signal.mean(axis=1, keepdims=True)
    centre = harmonics.burst.centre
    near = fringes[:, max(centre - 256, 0) : centre + 256]
    near = near * plateau(np.arange(near.shape[1]) - min(centre, 256), (-128, 128), (-256, 256))
    modulus = np.abs(np.fft.rfft(near, 1024)).mean(axis=0)
    total = 2 * modulus[modulus > 0.01 * modulus.max()].sum() / 1024
    return float(np.copysign(total, np.median(near.max(axis=1) + near.min(axis=1))))


def _polynomial(block: Block, coefficients: Array) -> Block:
    return block | {"signal": np.polynomial.polynomial.polyval(block["signal"], coefficients)}


def _corrected(flow: Flow, found: Mapping[int, _Found], groups: Array) -> Flow:
    layout = flow.layout
    figures = np.array([found.get(channel, _Found()).figures for channel in range(layout.dims.get("channel", 1))]).T
    dims = ("channel",) if "channel" in layout.dims else ()
    per, per_square = ("1" if layout.units == "1" else f"1/({layout.units}){power}" for power in ("", "^2"))
    described = (
        ("nonlinearity", per, "estimated c2"),
        ("nonlinearity_uncertainty", per, "standard uncertainty"),
        ("nonlinearity_cubic", per_square, "estimated c3"),
        ("detector_gain", "1", "slope of the detector's curve at this light, over that in darkness"),
        ("detector_gain_error", "1", "how far the corrected gain may be off"),
    )
    for (name, units, meaning), values in zip(described, figures, strict=True):
        layout = layout.with_finding(name, dims, values if dims else values[0], units, meaning)

    def correct(block: Block) -> Block:
        signal = block["signal"].copy()
        for channel, own in found.items():
            if own.curve is not None and (rows := groups[block["record"]] == channel).any():
                signal[rows] = own.factor * own.curve.linear(signal[rows])
        return block | {"signal": signal}

    return flow.map(correct, layout)
