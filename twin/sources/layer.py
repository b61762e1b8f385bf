"""Source layers, and the light that passes through them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from twin.core import Array, InputError, blame
from twin.core.registry import Plugin, plugin_list


@dataclass(frozen=True)
class Coverage:
    """The spectral range and the resolution that an instrument needs from a source."""

    band: tuple[float, float]
    """The lowest and the highest wavenumber that is measured, in cm⁻¹."""
    span: tuple[float, float]
    """The band with its roll-off, in cm⁻¹. No light outside it reaches the detector."""
    max_opd: float
    """The largest optical path difference, in cm."""
    other_bands: tuple[tuple[float, float], ...] = field(default=(), kw_only=True)
    """The further bands behind the same interferometer. Light that misses `band` may be meant for one of them."""

    def includes(self, wavenumber: Array | float, margin: float = 0.0) -> bool:
        """Return whether any `wavenumber` lies in a band of the instrument, or within `margin` of it. Both in cm⁻¹."""
        bands = (self.band, *self.other_bands)
        return any(np.any((wavenumber >= low - margin) & (wavenumber <= high + margin)) for low, high in bands)


@dataclass(frozen=True, eq=False)
class Course:
    """How light changes in time."""

    shares: Callable[[Array], Array]
    """From times in s, each component's share along a new first axis. It multiplies the share in `mixing`."""
    landmarks: Array
    """Times that include those at which the light is brightest."""
    knots: Array | None = None
    """Times between which the shares are smooth. Default: the landmarks."""

    @property
    def breaks(self) -> Array:
        """The knots, in ascending order."""
        return np.unique(self.landmarks if self.knots is None else self.knots)


@dataclass(frozen=True, eq=False)
class Light:
    """Radiance at ascending wavenumbers. Each pixel and each moment has its own mix of a few component spectra."""

    wavenumber: Array
    is_line: Array
    """True at a line of zero width, where `radiance` is in W/(m² sr) instead of W/(m² sr cm⁻¹)."""
    radiance: Array
    """(components, wavenumbers)"""
    image_shape: tuple[int, int] | None = None
    mixing: Array | None = None
    """(components, y, x); None for a uniform field. The shares sum to 1 in each pixel, at any time."""
    course: Course | None = None
    """None for steady light."""

    def passed(self, transmittance: Array | float, emission: Array | float) -> "Light":
        return replace(self, radiance=self.radiance * transmittance + np.where(self.is_line, 0.0, emission))


class Layer(Plugin):
    """The base of sources. A layer turns the radiance B that enters it into B·transmitted + emitted.

    Override `transmitted`, `emitted` or both. If the layer has narrow features, name them in `breakpoints`. The fields
    of the class are its keys in a scenario.

    Examples
    --------
    >>> @twin.register("neutral_filter")
    ... class NeutralFilter(twin.Layer):
    ...     density: twin.quantities.Positive
    ...
    ...     def transmitted(self, wavenumber):
    ...         return 10**-self.density
    >>> twin.source_spectrum([1000], {"neutral_filter": {"density": 1}})["transmittance"].values
    array([0.1])
    """

    kind = "source"

    def transmitted(self, wavenumber: Array) -> Array | float:
        """Return the fraction of the incoming light that passes the layer. The default is 1.

        Parameters
        ----------
        wavenumber : numpy.ndarray
            Ascending vacuum wavenumbers in cm⁻¹, with any spacing.

        Returns
        -------
        numpy.ndarray or float
            The transmittance at each wavenumber, or one value for all.
        """
        return 1.0

    def emitted(self, wavenumber: Array) -> Array | float:
        """Return the layer's own light. The default is 0.

        Parameters
        ----------
        wavenumber : numpy.ndarray
            Ascending vacuum wavenumbers in cm⁻¹, with any spacing.

        Returns
        -------
        numpy.ndarray or float
            The spectral radiance in W/(m² sr cm⁻¹) at each wavenumber, or one value for all.
        """
        return 0.0

    def inner_layers(self) -> Iterable["Layer"]:
        """Return the layers that this one is made of. It takes over their breakpoints, lines, downloads and caveats."""
        return ()

    def breakpoints(self, coverage: Coverage) -> Array:
        """Say where the layer has narrow features, so that the simulation does not step over them.

        Parameters
        ----------
        coverage : Coverage
            The range and the resolution that the instrument needs.

        Returns
        -------
        numpy.ndarray
            Wavenumbers in cm⁻¹, between which the layer is close to a polynomial of low degree.
        """
        return np.concatenate([np.empty(0), *(layer.breakpoints(coverage) for layer in self.inner_layers())])

    def line_positions(self) -> Array:
        """Return the wavenumbers in cm⁻¹ at which the layer adds lines of zero width."""
        return np.concatenate([np.empty(0), *(layer.line_positions() for layer in self.inner_layers())])

    def downloads(self, coverage: Coverage) -> list[Path]:
        """Return the files that the layer reads for this `coverage`, although no key names them."""
        return [file for layer in self.inner_layers() for file in layer.downloads(coverage)]

    def caveats(self) -> list[str]:
        """Return sentences for the report on what is approximate in the layer, where that needs no warning."""
        return [text for layer in self.inner_layers() for text in layer.caveats()]

    def check(self, coverage: Coverage) -> None:
        """Raise or warn, before anything runs, if the layer does not suit an instrument with this `coverage`."""

    def check_after(self, earlier: Sequence["Layer"], coverage: Coverage) -> None:
        """Raise or warn if the layer makes no sense after the `earlier` layers, within this `coverage`."""

    def propagate(self, light: Light, coverage: Coverage) -> Light:
        """Return the `light` after this layer, for an instrument with this `coverage`.

        Override it only if `transmitted` and `emitted` are not enough, as for light that varies over the image.
        """
        return light.passed(self.transmitted(light.wavenumber), self.emitted(light.wavenumber))


Layers = Annotated[tuple[Layer, ...], plugin_list("source")]


def check_layers(layers: Sequence[Layer], coverage: Coverage) -> None:
    for index, layer in enumerate(layers):
        with blame(index, layer.name):
            layer.check(coverage)
            layer.check_after(layers[:index], coverage)


def propagate(layers: Sequence[Layer], light: Light, coverage: Coverage) -> Light:
    for index, layer in enumerate(layers):
        with blame(index, layer.name):
            before, light = light, layer.propagate(light, coverage)
            if before.course and light.course is before.course and light.mixing is not before.mixing:
                raise InputError("it cannot divide light that changes in time", "Put it before the `transient`.")
    return light
