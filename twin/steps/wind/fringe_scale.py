"""Which line makes how many fringes."""

from collections.abc import Mapping
from dataclasses import dataclass

from twin.core import InputError
from twin.core.names import ZERO_WIND
from twin.measurement.tree import nyquist_zone
from twin.pipeline import Layout
from twin.steps.wind.fringe_fit import APART, FEWEST


@dataclass(frozen=True)
class FringeScale:
    """Between wavenumbers in cm⁻¹, and the fringes over a record that they give once they are sampled."""

    layout: Layout

    @property
    def length(self) -> float:
        return len(self.layout.opd) * self.layout.mean_step

    @property
    def sense(self) -> int:
        """+1 if the number of fringes rises with the wavenumber."""
        return self.layout.side * (-1 if nyquist_zone(self.layout.band, self.layout.mean_step) % 2 else 1)

    @property
    def _fold(self) -> float:
        """The wavenumber that gives no fringes."""
        layout, zone = self.layout, nyquist_zone(self.layout.band, self.layout.mean_step)
        return layout.heterodyne + layout.side * ((zone + 1) // 2) / layout.mean_step

    def fringes(self, wavenumber: float) -> float:
        return self.sense * (wavenumber - self._fold) * self.length

    def wavenumber(self, fringes: float) -> float:
        return self._fold + self.sense * fringes / self.length

    def in_band(self, given: tuple[float, ...] | None) -> float | None:
        """The fringes of the one of the `given` lines that lies in the band."""
        if given is None:
            return None
        low, high = self.layout.known.attrs["band"]
        if len(inside := [each for each in given if low <= each <= high]) != 1:
            raise InputError(
                f"{len(inside)} of these lines lie in the band {low:.7g}–{high:.7g} cm^-1", "Give one for each band."
            )
        if not FEWEST <= (fringes := self.fringes(inside[0])) <= (len(self.layout.opd) - FEWEST) / 2:
            raise InputError(
                f"this line makes {fringes:.3g} fringes over {len(self.layout.opd)} samples",
                f"It needs {FEWEST:g} or more, and must stay below the Nyquist limit. Move the Littrow wavenumber.",
            )
        return fringes

    def nearest(self, found: Mapping[float, float], wanted: float) -> float:
        """Of the lines that were `found` in the view at rest, the `wanted` one. All are in fringes."""
        if near := [each for each in found if abs(each - wanted) <= APART / 2]:
            return near[0]
        seen = ", ".join(f"{self.wavenumber(each):.7g}" for each in list(found)[:4])
        raise InputError(
            f"the view `{ZERO_WIND}` has no fringes of a line at {self.wavenumber(wanted):.7g} cm^-1",
            f"It has lines at {seen} cm^-1. "
            * bool(seen)
            + "Add that line. Write a wavelength in air as 'nm air'. An error of the Littrow wavenumber, or a strong "
            "distortion, also moves a line.",
        )
