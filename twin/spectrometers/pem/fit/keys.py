"""The twin's keys, from the fitted motion and signal."""

import numpy as np

from twin.core import Array, warn
from twin.spectrometers.pem.effects.path_harmonics import MOST_BEND
from twin.spectrometers.pem.fit.motion import Motion
from twin.spectrometers.pem.fit.signal import SignalFit
from twin.spectrometers.pem.steps.laser_path import HARMFUL
from twin.studies.fitting.draft import Draft, Table
from twin.studies.fitting.findings import DETECTED, Estimate, exceeds, tested
from twin.studies.fitting.least_squares import inverse

TIMES = 129  # in a table of a drift


def record_drive(draft: Draft, fit: SignalFit, scale: tuple[float, float] | None) -> None:
    """The means of the frequency and the amplitude, and their drifts.

    `scale` is the factor from the fitted path to the twin's, with its relative uncertainty. None if it is not known.
    """
    motion, covariance = fit.motion, fit.part("motion")[1]
    time = np.linspace(0, motion.duration, max(TIMES, 4 * max(motion.sizes)))
    for part, key, units, effect, quantity in (
        (0, "frequency", "Hz", "resonance_drift", "frequency"),
        (1, "max_opd", "cm", "amplitude_drift", "amplitude"),
    ):
        basis = motion.basis(part, time, 1 - part) / (1 if part else 2 * np.pi)
        own, average = covariance[motion.parts[part], motion.parts[part]], np.trapezoid(basis, time, axis=0) / time[-1]
        values = motion.values[motion.parts[part]]
        mean, doubt = average @ values, _doubts(average[None], own)[0]
        factor, unsure = (scale or (1.0, 0.0)) if part else (1.0, 0.0)
        if scale or not part:
            meaning = f"the drive's {quantity}, as a mean over the stream"
            draft.put(key, Estimate(mean * factor, np.hypot(doubt, mean * unsure) * factor, units, meaning))
        course = (basis - average) / mean
        drift, doubts, ends = course @ values, _doubts(course, own), _trend(course)
        meaning = f"drift of the {quantity}: its relative departure from the mean, in the course of the stream"
        present = bool(np.any(np.abs(drift) > DETECTED * doubts + 1e-9))
        draft.put(f"{effect}.table", Table(drift, doubts, "1", "departure", meaning, ("time",), time, present=present))
        meaning = f"relative change of the {quantity} over the stream, by a straight line"
        draft.parameters[f"{effect}.change"] = tested((ends @ values)[0], _doubts(ends, own)[0], "1", meaning)
    draft.undetermined["the drift after the stream"] = (
        f"The stream lasts {1e3 * motion.duration:.3g} ms. After that the twin's drive stays as it was at its end. "
        "Record for as long as you want to predict."
    )


def _trend(course: Array) -> Array:
    """The rise of the closest straight line from the first row to the last, as one row."""
    from scipy.integrate import simpson

    place = np.linspace(-0.5, 0.5, len(course))
    return np.asarray(12 * simpson(place[:, None] * course, x=place, axis=0)[None])


def _doubts(rows: Array, covariance: Array) -> Array:
    return np.asarray(np.sqrt(np.abs(np.sum(rows @ covariance * rows, axis=1))) + 1e-15)


def record_harmonics(draft: Draft, motion: Motion, covariance: Array, highest: float) -> None:
    """`highest` is the top of the band, in cm⁻¹."""
    own, changes = motion.parts[2:]
    moved = motion.values[changes]
    turned = np.pi * highest * motion.values[motion.parts[1]].mean() * np.linalg.norm(moved)
    if exceeds(moved @ inverse(covariance[changes, changes]) @ moved, len(moved), 1e-4):
        text = f"The harmonics or the path at rest drift, by {turned:.2g} rad of the fringes. The twin has their mean."
        (warn if turned > HARMFUL else draft.notes.append)(text)
    sines, cosines = np.split(motion.values[own], 2)
    sizes, phases, amplitudes, angles = np.hypot(sines, cosines), np.arctan2(cosines, sines), [], []
    for index, (order, size, phase) in enumerate(zip(motion.orders, sizes, phases, strict=True)):
        pair = own.start + index + np.array([0, len(sizes)])
        axes = np.array([[np.cos(phase), np.sin(phase)], [-np.sin(phase), np.cos(phase)]])
        along, across = _doubts(axes, covariance[np.ix_(pair, pair)])
        present = size > (DETECTED + 0.5) * max(along, across) + 1e-7
        amplitudes.append(Estimate(size, along, "1", f"harmonic {order}, over the fundamental", present))
        angles.append(Estimate(phase, min(across / max(size, 1e-300), np.pi), "rad", f"harmonic {order}", present))
    if (bend := float(motion.orders**2 @ [each.value * each.present for each in amplitudes])) > MOST_BEND:
        warn(f"The harmonics are too large for a run: Σ k²·|eₖ| is {bend:.2g}. Check `frequency` and `laser.center`.")
    draft.put("path_harmonics.amplitudes", amplitudes)
    draft.put("path_harmonics.phases", angles)
    for index in (index for index, each in enumerate(angles) if not each.present):
        del draft.parameters[f"path_harmonics.phases[{index}]"]


def record_delay(draft: Draft, fit: SignalFit, stated: float) -> None:
    """`stated` is the delay in s that the nominal detector gives by itself."""
    (delay,), ((variance,),) = fit.part("delay")
    meaning = "delay of the signal behind the laser" + ", beside the detector's own" * bool(stated)
    found = tested(1e9 * (delay - stated), 1e9 * np.sqrt(variance) + 1e-6, "ns", meaning)
    if found.present and found.value < 0:
        draft.parameters["electronic_delay.delay"] = found
        warn(f"The signal comes {-found.value:.3g} ns before the laser. The twin leaves out this negative delay.")
    else:
        draft.put("electronic_delay.delay", found)
    draft.undetermined["the delay apart from the electronics' bandwidth"] = (
        "A low pass delays the fringes too, and dims the fast ones. The twin takes all of its delay as a plain one."
    )
