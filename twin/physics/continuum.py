"""The continuum of water vapour: what it absorbs beyond its lines."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated

import numpy as np

from twin.core import Array, InputError
from twin.core.quantities import Parsed, read_path
from twin.physics.planck import C2
from twin.physics.voigt import WING, Profiles

BUILTIN_RANGE = (400.0, 1250.0)
"""Where the builtin formula stands for the continuum, in cm⁻¹."""
_FADE = (200.0, 333.0, 1400.0, 1600.0)  # cm⁻¹: it fades out within water's bands, so that it leaves no step

_VARIABLES = ("wavenumbers", "self_absco_ref", "for_absco_ref", "self_texp", "ref_press", "ref_temp")
_WHERE = "Give absco-ref_wv-mt-ckd.nc, from AER's MT_CKD_H2O of version 4 or later."


class Continuum:
    """The builtin continuum, with the constants that LOWTRAN uses.

    Roberts, Selby and Biberman, "Infrared continuum absorption by atmospheric water vapor in the 8–12-µm window"
    (1976).

    A molecule's cross section is (a + b·exp(−βσ))·exp(1800 K·(1/T − 1/296 K))·(e + 0.002·(p − e)), where e is the
    pressure of the water in atm.
    """

    key: object = "builtin"
    """Equal for two that give equal numbers."""

    def cross_section(self, wavenumber: Array, temperature: float, pressure: float, fraction: float) -> Array:
        """The cross section of a molecule of water, in cm².

        Parameters
        ----------
        wavenumber
            Wavenumbers in cm⁻¹.
        temperature
            Temperature of the air, in K.
        pressure
            Pressure of the air with its water, in atm.
        fraction
            Fraction of water by volume.
        """
        warmth = np.exp(1800 * (1 / max(temperature, 100) - 1 / 296))
        shape = (1.25e-22 + 1.67e-19 * np.exp(-7.87e-3 * wavenumber)) * np.interp(wavenumber, _FADE, (0, 1, 1, 0))
        return np.asarray(shape * (warmth * pressure * (fraction + 0.002 * (1 - fraction))))

    def pedestal(self, lines: Profiles, wavenumber: Array) -> Array | float:
        """The part of water's `lines` that the continuum holds already, at ascending `wavenumber` in cm⁻¹."""
        return 0.0

    def breakpoints(self) -> Array:
        """Wavenumbers in cm⁻¹ between which the cross section is close to a polynomial."""
        return np.asarray(np.r_[_FADE, 400:1400:100])


@dataclass(frozen=True, eq=False)
class TabulatedContinuum(Continuum):
    """MT_CKD, from the user's copy of its coefficients."""

    nodes: Array
    own: Array
    foreign: Array
    exponent: Array
    pressure: float
    temperature: float
    key: object = None

    def cross_section(self, wavenumber: Array, temperature: float, pressure: float, fraction: float) -> Array:
        from scipy.interpolate import CubicHermiteSpline

        first, last = np.searchsorted(self.nodes, [wavenumber.min(), wavenumber.max()])
        near = slice(max(first - 3, 0), last + 3)
        nodes, cold = self.nodes[near], self.temperature / temperature
        values = self.own[near] * cold ** self.exponent[near] * fraction + self.foreign[near] * (1 - fraction)
        values = values * (pressure / self.pressure * cold) * nodes * np.tanh(C2 * nodes / (2 * temperature))
        cubic = CubicHermiteSpline(nodes, values, np.gradient(values, nodes), extrapolate=False)
        return np.asarray(np.fmax(cubic(wavenumber), 0))

    def pedestal(self, lines: Profiles, wavenumber: Array) -> Array:
        """MT_CKD holds each line's value at its cut-off, over the whole of the line."""
        height = lines.at(np.full(len(lines), WING), nearest=WING)
        steps = np.zeros(len(wavenumber) + 1)
        for side in (-1, 1):
            np.add.at(steps, np.searchsorted(wavenumber, lines.unshifted + side * WING, side="right"), -side * height)
        return np.cumsum(steps[:-1])

    def breakpoints(self) -> Array:
        return self.nodes


def continuum_of(origin: str | Path | bool) -> Continuum | None:
    """The continuum that the key `continuum` names: `builtin`, the path of an MT_CKD file, or False for none."""
    if isinstance(origin, Path):
        status = origin.stat()
        return _read(origin, status.st_mtime_ns, status.st_size)
    return Continuum() if origin else None


def continuum_caveats(origin: str | Path | bool) -> list[str]:
    """The report's sentences on the continuum that `origin` names."""
    if isinstance(origin, Path):
        return []
    if not origin:
        return ["Water's continuum is left out."]
    return [
        "Water's builtin continuum is the formula of Roberts, Selby and Biberman (1976) for "
        f"{BUILTIN_RANGE[0]:g}–{BUILTIN_RANGE[1]:g} cm^-1: use an MT_CKD file for numbers to publish."
    ]


@lru_cache(maxsize=4)
def _read(path: Path, *version: int) -> TabulatedContinuum:
    import xarray as xr

    try:
        with path.open("rb") as file:
            engine = "scipy" if file.read(3) == b"CDF" else "h5netcdf"
        with xr.open_dataset(path, engine=engine) as stored:
            found = {name: stored[name].values.astype(float) for name in _VARIABLES if name in stored.variables}
    except Exception:  # the libraries fail in many ways on a damaged file
        raise InputError("this is not a netCDF file, or it is damaged", _WHERE, place=str(path)) from None
    if missing := [name for name in _VARIABLES if name not in found]:
        raise InputError(f"the file lacks MT_CKD's variable `{missing[0]}`", _WHERE, place=str(path))
    nodes, own, foreign, exponent, hpa, kelvin = found.values()
    is_table = nodes.ndim == 1 and nodes.size > 3 and own.shape == foreign.shape == exponent.shape == nodes.shape
    is_finite = all(np.isfinite(values).all() for values in found.values()) and hpa.size == kelvin.size == 1
    if not (is_table and is_finite and np.all(np.diff(nodes) > 0) and hpa > 0 and kelvin > 0):
        raise InputError("its coefficients are not a table over rising wavenumbers", _WHERE, place=str(path))
    key = b"".join(values.tobytes() for values in found.values())
    return TabulatedContinuum(nodes, own, foreign, exponent, hpa.item() / 1013.25, kelvin.item(), key)


def _read_origin(given: object) -> str | Path | bool:
    if given is True or given == "builtin":
        return "builtin"
    if given is False or given is None:
        return False
    try:
        path = read_path(given)
    except InputError as error:
        raise InputError(error.cause, f"Write `builtin`, `false`, or the path of a file. {_WHERE}") from None
    continuum_of(path)
    return path


ContinuumOrigin = Annotated[
    str | Path | bool,
    Parsed("builtin, false or a file", _read_origin, lambda origin: origin and str(origin), ("string", "boolean")),
]
