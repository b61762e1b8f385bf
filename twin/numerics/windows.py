"""Apodization windows w(u), with u = x/L running from −1 to 1.

Norton and Beer, "New apodizing functions for Fourier spectrometry" (1976, corrected 1977); Naylor and
Tahic, "Apodizing functions for Fourier transform spectroscopy" (2007).
"""

import math
import re
from collections.abc import Callable
from typing import Annotated

import numpy as np

from twin.core import Array, InputError, choices, shown
from twin.core.quantities import Parsed

_COSINE_TERMS = {
    "boxcar": (1.0,),
    "happ_genzel": (0.54, 0.46),
    "hamming": (0.54, 0.46),  # its name outside spectroscopy
    "hann": (0.5, 0.5),
    "blackman_harris_3": (0.42323, 0.49755, 0.07922),
    "blackman_harris_4": (0.35875, 0.48829, 0.14128, 0.01168),
}

# Coefficients of (1 − u²)ⁱ, from i = 0. The numbered windows are that many times as wide as the boxcar.
_NORTON_BEER = {
    "weak": (0.384093, -0.087577, 0.703484),
    "medium": (0.152442, -0.136176, 0.983734),
    "strong": (0.045335, 0, 0.554883, 0, 0.399782),
    "1.0": (1.0,),
    "1.1": (0.701551, -0.639244, 0.937693),
    "1.2": (0.396430, -0.150902, 0.754472),
    "1.3": (0.237413, -0.065285, 0.827872),
    "1.4": (0.153945, -0.141765, 0.987820),
    "1.5": (0.077112, 0, 0.703371, 0, 0.219517),
    "1.6": (0.039234, 0, 0.630268, 0, 0.234934, 0, 0.095563),
    "1.7": (0.020078, 0, 0.480667, 0, 0.386409, 0, 0.112845),
    "1.8": (0.010172, 0, 0.344429, 0, 0.451817, 0, 0.193580),
    "1.9": (0.004773, 0, 0.232473, 0, 0.464562, 0, 0.298191),
    "2.0": (0.002267, 0, 0.140412, 0, 0.487172, 0, 0.256200, 0, 0.113948),
}

Shape = Callable[[Array], Array]


def _cosine_sum(terms: tuple[float, ...]) -> Shape:
    return lambda u: np.asarray(np.polynomial.chebyshev.chebval(np.cos(np.pi * u), terms))


def _norton_beer(terms: tuple[float, ...]) -> Shape:
    return lambda u: np.asarray(np.polynomial.polynomial.polyval(1 - u * u, terms))


def _gaussian(deviation: float) -> Shape:
    return lambda u: np.asarray(np.exp(-0.5 * (u / deviation) ** 2))


def _kaiser(beta: float) -> Shape:
    return lambda u: np.asarray(np.i0(beta * np.sqrt(1 - u * u)) / np.i0(beta))


NARROWEST_GAUSSIAN = 0.15
# Windows whose name ends in a number: the shape, what the number is, and its range.
FAMILIES = {
    "gaussian": (_gaussian, "the standard deviation over L", (NARROWEST_GAUSSIAN, 100.0)),
    "kaiser": (_kaiser, "β", (0.0, 40.0)),
}

WINDOWS: dict[str, Shape] = {
    "triangle": lambda u: 1 - u,
    # Of the windows whose line shape is nowhere negative, Bohman's has the smallest second moment.
    "bohman": lambda u: (1 - u) * np.cos(np.pi * u) + np.sin(np.pi * u) / np.pi,
    "gaussian": _gaussian(0.4),
    "kaiser": _kaiser(6.0),
    **{name: _cosine_sum(terms) for name, terms in _COSINE_TERMS.items()},
    **{f"norton_beer_{name}": _norton_beer(terms) for name, terms in _NORTON_BEER.items()},
}


def window(name: str, u: Array) -> Array:
    """w(u). Beyond ±1 it keeps its end value: cutting the record there is the caller's job."""
    family, _, number = name.partition("_")
    shape = WINDOWS.get(name) or FAMILIES[family][0](float(number))
    return shape(np.minimum(np.abs(u), 1.0))


def gaussian_deviation(fwhm: float, max_opd: float) -> float:
    """The number of the window `gaussian_…` whose line shape, were it not cut at `max_opd` in cm, has this `fwhm`."""
    return math.sqrt(2 * math.log(2)) / (math.pi * fwhm * max_opd)


def read_window(given: object) -> str:
    """A window's name. A bare 1.4 stands for `norton_beer_1.4`. `gaussian` and `kaiser` may end in a number."""
    name = f"{given:.1f}" if type(given) is int else str(given)
    for candidate in (name, f"norton_beer_{name.removeprefix('norton_beer_').replace('_', '.')}"):
        if candidate in WINDOWS:
            return candidate
    if found := re.fullmatch(rf"({'|'.join(FAMILIES)})_(-?\d+(?:\.\d+)?)", name):
        _, meaning, (least, most) = FAMILIES[found[1]]
        if not least <= float(found[2]) <= most:
            raise InputError(
                f"the number in {shown(given)} is out of range", f"It is {meaning}, from {least:g} to {most:g}."
            )
        return name
    raise InputError(f"unknown window {shown(given)}", choices(given, WINDOWS))


WindowName = Annotated[str, Parsed("a window", read_window, json_types=("string", "number"))]


def smooth_step(t: Array) -> Array:
    """Rises from 0 at t ≤ 0 to 1 at t ≥ 1, with four continuous derivatives."""
    step = np.array(np.clip(t, 0.0, 1.0), float)
    rising = (step > 0) & (step < 1)  # mostly few
    t = step[rising]
    step[rising] = t**5 * (126 + t * (-420 + t * (540 + t * (-315 + 70 * t))))
    return step


def plateau(x: Array, top: tuple[float, float], foot: tuple[float, float]) -> Array:
    """1 over the range `top`, falling smoothly to 0 at the ends of `foot`."""
    rise = 1 - smooth_step((top[0] - x) / max(top[0] - foot[0], 1e-12))
    return np.asarray(rise * (1 - smooth_step((x - top[1]) / max(foot[1] - top[1], 1e-12))))
