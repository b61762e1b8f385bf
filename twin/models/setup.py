"""What an effect is told: the instrument's nominal figures, and the samples being taken."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal, Self

import numpy as np

from twin.core import Array, InputError
from twin.core.names import RADIANCE
from twin.core.registry import Plugin
from twin.core.seeds import stream
from twin.models.detector import Readout
from twin.models.signal_level import Level
from twin.numerics.quadrature import unit_position
from twin.sources.layer import Coverage

ONE_ELEMENT = "Leave it out. A type of your own with an array of elements states `detector_shape` in its setup."


@dataclass(frozen=True, kw_only=True)
class Setup(Coverage):
    """The nominal figures of an instrument, in terms that all types share.

    An instrument type builds it in `setup`, and every effect gets it. A view consists of records (scans, frames or
    pieces of a stream), and each record has `samples` samples.

    Examples
    --------
    >>> setup = twin.load("tolerance_study").instrument.complete_setup()
    >>> setup.band, setup.max_opd, setup.pixels
    ((800.0, 3000.0), 0.25, 1)
    """

    owner: ClassVar[tuple[str, str]]
    """For a subclass with one type's further figures: that type's name, and what it is."""

    applies_latency: ClassVar[bool] = False
    """Whether the type takes its effects' `latency` into its own motion, since its speed changes meanwhile."""

    opd_step: float
    """The path difference between neighbouring samples, in cm. Where it varies, give the largest step."""
    samples: int
    """The number of samples in one record."""
    speed: float | None = None
    """The speed of the path difference, in cm/s. It is None where nothing moves."""
    heterodyne: float = 0.0
    """The wavenumber σ₀ whose fringes have zero frequency, in cm⁻¹."""
    opd_offset: float = 0.0
    """The path in cm at the middle of a record, which reaches `max_opd` from there to each side."""
    image_shape: tuple[int, int] | None = None
    """The rows and columns of the image, if each pixel gets a spectrum. Each pixel of each scan then has a record and a
    direction."""
    detector_shape: tuple[int, int] | None = None
    """The rows and columns of the array of detector elements, where that is not the image's."""
    sample_rate: float | None = None
    """The rate in Hz, where the samples of a record follow each other in time."""
    frame_time: float | None = None
    """The time from frame to frame in s, where all samples of a record are taken at once."""
    clocked: bool = False
    """Whether a clock triggers the samples, so that an error of the speed moves them along the path."""
    readout: Readout | None = None
    """The figures of one sample, if the instrument has a `detector`."""
    cosine: float = 1.0
    """cos θ of a typical ray, where the band lies in its Nyquist zone only thanks to that angle."""
    units: str = RADIANCE
    """The unit of the signal."""
    seed: int = 0
    """The seed of the manufacturing errors."""
    band_name: str | None = None
    """The name of this band, if it is one of several behind the interferometer."""

    @classmethod
    def of(cls, setup: "Setup") -> Self:
        """Return the same `setup`, typed as this class. Raises `InputError` if the instrument is of another type."""
        if not isinstance(setup, cls):
            if not hasattr(cls, "owner"):
                raise InputError(f"only a type whose setup is a {cls.__name__} has it", "Remove the effect.")
            name, what = cls.owner
            raise InputError(f"only {what} has it", f"Remove the effect, or use the type `{name}`.")
        return setup

    @property
    def pixels(self) -> int:
        """The number of pixels that get a spectrum. It is 1 without an image."""
        return self.image_shape[0] * self.image_shape[1] if self.image_shape else 1

    @property
    def elements(self) -> tuple[int, int]:
        """The rows and columns of the detector's elements. A single detector has (1, 1)."""
        return self.detector_shape or self.image_shape or (1, 1)

    @property
    def fringes(self) -> float:
        """An upper bound on wavenumber times path difference: the most fringes between the ZPD and a sample."""
        return 1.05 * self.span[1] * (self.max_opd + abs(self.opd_offset))

    @property
    def holds_zpd(self) -> bool:
        """Whether a record passes the ZPD, with a few samples to spare."""
        return not self.opd_offset or abs(self.opd_offset) < self.max_opd - 4 * self.opd_step

    @property
    def zone(self) -> int:
        """The number of the Nyquist zone in which the band's fringes lie, counted from 0."""
        return int(abs(sum(self.band) * self.cosine - 2 * self.heterodyne) * self.opd_step)

    @property
    def exposure(self) -> float:
        """The time in s over which a sample gathers light: the detector's, or else a whole frame's, or else 0."""
        return self.readout.integration_time if self.readout else self.frame_time or 0.0

    def require_pixels(self) -> None:
        """Raise unless the detector is an array, for an effect that needs one."""
        if self.elements == (1, 1):
            raise InputError("this instrument has a single detector element", ONE_ELEMENT)

    def fringes_per_pixel(self, wavenumber: Array) -> tuple[Array, Array | float] | None:
        """Return how fast the fringes change from pixel to pixel, for the effect `pixel_integration`.

        A subclass overrides this, unless the path changes by `opd_step` from pixel to pixel.

        Parameters
        ----------
        wavenumber : numpy.ndarray
            Wavenumbers in cm⁻¹.

        Returns
        -------
        tuple or None
            The fringes per pixel along a row, and across the rows. It is None where no fringes lie over the pixels.
        """
        is_scanned = self.speed or self.sample_rate or 1 < self.pixels == self.elements[0] * self.elements[1]
        return None if is_scanned else ((wavenumber - self.heterodyne) * self.opd_step, 0.0)

    def require_readout(self) -> Readout:
        """Return `readout`. Raises `InputError` if the instrument has no `detector`."""
        if self.readout is None:
            raise InputError("it follows from the detector, and there is none", "Add `optics` and `detector`.")
        return self.readout

    def in_band(self, wavenumber: Array) -> Array:
        """Return u for each `wavenumber` in cm⁻¹. u runs from −1 to 1 over the band."""
        return unit_position(wavenumber, self.band)

    def manufacturing(self, effect: Plugin) -> np.random.Generator:
        """Return a generator for the manufacturing errors of this `effect`. It is the same in all views and scans."""
        return stream(self.seed, "manufacturing", self.stream_name(effect))

    def stream_name(self, effect: Plugin) -> str:
        """Return the name that seeds the draws of this `effect`. Bands share it, unless it acts in their detectors."""
        is_own = self.band_name and getattr(effect, "by_band", False)
        return f"{effect.name} of {self.band_name}" if is_own else effect.name


@dataclass(frozen=True)
class Session:
    """The conditions of one simulated measurement of all views: its seed, its noise and its signal levels."""

    seed: int = 0
    """The seed of the noise."""
    repeat: int = 0
    """The number of the repeat. Repeats differ only in their noise."""
    noise: bool = False
    """Whether noise is drawn."""
    fringe_amplitude: float = 0.0
    """The scene's fringe amplitude at ZPD, averaged over the pixels, in the signal's unit."""
    level: float = 0.0
    """The scene's unmodulated signal, averaged over the pixels, in the signal's unit."""
    blank: bool = False
    """True where only the shapes of the data are wanted, to check a scenario."""
    brightest: float | None = None
    """The whole signal at ZPD of the brightest view, the scene included. None where there is no further view."""
    quiet: frozenset[str] = frozenset()
    """The effects that draw no noise, though `noise` is on. `reference_laser` stands for that channel's."""
    retake: str | None = None
    """The one group of the calibration data that is wanted anew. A type may leave out the others."""
    dither: float = 0.0
    """The rms of noise that is not drawn, in the signal's unit. A digitiser then gives its mean code under it."""

    @property
    def peak(self) -> float:
        """The whole signal at ZPD of the brightest view. It sizes the hardware for which no size is given."""
        return self.brightest or self.level + self.fringe_amplitude


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """The times and path differences of a block of records, as an effect gets them in its argument `at`.

    All arrays broadcast to (records, samples). An axis of length 1 means that all records, or all samples, are alike.
    """

    setup: Setup
    """The nominal figures of the instrument."""
    session: Session
    """The conditions of this measurement."""
    view: str
    """The name of the view, such as `scene` or `background`."""
    scan: Array
    """The number of each record's scan, as a column. For effects under a schedule, it counts those of all views."""
    pixel: Array
    """The flat index of each record's pixel of the image, as a column; 0 without an image."""
    direction: int
    """+1 if the records of this block run forward, and −1 if they run backward."""
    nominal_opd: Array
    """The path difference in cm that the design gives each sample, in the order of the record."""
    opd: Array
    """The true path difference in cm. A type gives the same as `nominal_opd`, and the effects' `path` changes it."""
    time: Array
    """The time in s since the view began. For effects it counts from the start of the schedule, if there is one. A type
    with frames states the start of each exposure, and effects get its middle."""
    speed: Array
    """The speed of the path difference in cm/s, negative on the way back."""
    element: Array | None = None
    """The flat index of the detector element that takes each sample, where that is not `pixel`."""
    draws: set[str] = field(default_factory=set)
    """The effects that asked for noise."""
    bunching: Array | float = 0.0
    """For the stages of the signal: the variance from photon bunching, over the square of the light's signal."""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of records, and the number of samples in each."""
        return len(self.scan), self.nominal_opd.shape[1]

    @property
    def detector_index(self) -> Array:
        """The flat index of the detector element that takes each sample, in any type of instrument."""
        if self.element is not None:
            return self.element
        setup = self.setup
        if setup.elements[0] * setup.elements[1] == setup.pixels * setup.samples:  # one for each sample
            return np.asarray(self.pixel * setup.samples + np.arange(setup.samples))
        return self.pixel

    def amount(self, level: Level) -> float:
        """Convert a `level`, which has a unit or is a multiple of the scene's signal at ZPD, to the signal's unit."""
        return level.absolute(self.setup.units, self.session.level + self.session.fringe_amplitude)

    def streams(self, effect: Plugin, per: Literal["scan", "record"] = "record") -> list[np.random.Generator]:
        """Return a random generator for each record. The draws do not depend on how a run is cut into blocks.

        Parameters
        ----------
        effect : Effect
            The effect that draws, usually `self`. Each effect has its own streams.
        per : {"record", "scan"}, optional
            With "scan", all pixels of a scan get the same draws.

        Returns
        -------
        list of numpy.random.Generator
            The list is empty when noise is off.
        """
        self.draws.add(effect.name)
        if not self.session.noise or effect.name in self.session.quiet:
            return []
        key = (self.session.seed, self.session.repeat, self.setup.stream_name(effect), self.view)
        pixels = self.pixel[:, 0] if per == "record" else np.zeros(len(self.scan), int)
        return [stream(*key, int(scan), int(pixel)) for scan, pixel in zip(self.scan[:, 0], pixels, strict=True)]

    def normal(self, effect: Plugin, size: int | None = None, per: Literal["scan", "record"] = "record") -> Array:
        """Draw Gaussian noise with a mean of 0 and a variance of 1.

        Parameters
        ----------
        effect : Effect
            The effect that draws, usually `self`. Each effect has its own streams.
        size : int, optional
            The number of values for each record. By default there is one for each sample.
        per : {"record", "scan"}, optional
            With "scan", all pixels of a scan get the same draws.

        Returns
        -------
        numpy.ndarray
            The noise as (records, size). It is a single zero when noise is off.
        """
        streams = self.streams(effect, per)
        values = np.zeros((len(streams), size or self.shape[1]) if streams else (1, 1))
        for row, generator in zip(values, streams, strict=False):
            generator.standard_normal(out=row)
        return values
