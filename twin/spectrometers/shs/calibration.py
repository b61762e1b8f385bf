"""The calibration measurements of a spatial heterodyne spectrometer. They pass the same effects as the scene."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, cast
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from pydantic import Field

from twin.core import Array, InputError, Settings, blame, names, require_memory
from twin.core.quantities import Parsed, Position, Positive, integer, quantity
from twin.core.seeds import stream
from twin.core.spectral import parse_position
from twin.core.units import format_quantity
from twin.models import Effect, Samples, Session
from twin.models.hardware import Hardware
from twin.models.interferometer import Interferometer
from twin.models.spectrum import Exposure, Nodes, quadrature
from twin.models.view import ViewModel
from twin.numerics.synthesis import FourierSum
from twin.sources.atmospheres import Atmospheres
from twin.sources.layer import Light
from twin.spectrometers.shs.numerics.bins import Bins
from twin.spectrometers.shs.setup import LABORATORY, OPEN_ARM, ShsSetup

DIMMEST = 0.01  # of the peak response, at which the laser is still tuned
READINGS = 16  # rows of a laser line that are read by default, over all its frames
FLAT_FRAMES = ("arm_a", "arm_b", "dark")

_Rows = Annotated[int, integer(1, 8192)]
_Frames = Annotated[int, integer(1, 10**4)]


class BlockedArm(Effect):
    """One arm alone gives half of the unmodulated signal, and no fringes."""

    name = "blocked_arm"
    order = 0

    def modulation(self, wavenumber: Array, at: Samples) -> float:
        return 0.0

    def optical(self, signal: Array, at: Samples) -> Array:
        return signal / 2


@dataclass(frozen=True)
class Bench:
    """Records frames of given light. Its sources give `brightness` times the scene's mean signal."""

    hardware: Hardware
    session: Session

    @property
    def instrument(self) -> Interferometer:
        return self.hardware.instrument

    @property
    def level(self) -> float:
        return self.session.level or float(self.gain(np.linspace(*self.instrument.band, 9)).max())

    def gain(self, wavenumber: Array) -> Array:
        return self.instrument.gain(wavenumber, self.hardware.setup)

    def nodes(self, *layers: Any) -> Nodes:
        setup = self.hardware.setup
        exposures = {"lamp": Exposure(layers, 1)}
        return quadrature(exposures, setup, self.instrument.breakpoints(setup), self.hardware.reach(1))

    def record(
        self, view: str, count: int, rows: int, light: Callable[[], tuple[Nodes, Array]], frames: int | None = 1
    ) -> xr.Dataset:
        """The middle `rows` for each of the `count` spectra that `light` gives, as the mean of some `frames`."""
        whole, setup = self.instrument, ShsSetup.of(self.hardware.setup)
        rows = setup.elements[0] if setup.cross_tilt else min(rows, setup.elements[0])
        effects = {**whole.effects, **({BlockedArm.name: BlockedArm()} if view in OPEN_ARM else {})}
        instrument = whole.model_copy(update={"rows": rows, "effects": effects, "imaging": False})
        setup = replace(setup, first_row=(setup.elements[0] - rows) // 2, image_shape=None)
        shape, frames = (count * rows, setup.samples), frames or math.ceil(READINGS / rows)
        require_memory(24 * frames * shape[0] * shape[1], view, "Take fewer frames or rows under `calibration_data`.")
        if self.session.blank:
            return instrument.package(np.broadcast_to(0.0, shape), setup)
        nodes, radiance = light()
        frames = frames if self.session.noise else 1
        mixing = np.tile(np.eye(count), frames)[:, :, None] if count > 1 else None
        lit = Light(nodes.wavenumber, nodes.is_line, radiance, None, mixing)
        model = ViewModel(view, frames * count, lit, nodes, Hardware(instrument, setup), self.hardware.reach(1))
        taken = model.signal(self.session).reshape(frames, *shape)
        mean = instrument.package(taken.mean(axis=0), setup)
        if frames > 1:  # its owner knows this too, from the scatter between the frames
            mean["signal"].attrs["noise"] = float(np.sqrt(taken.var(axis=0, ddof=1).mean() / frames))
        return mean

    def lasers(self, view: str, stated: Array, scan: "LaserScan", errors: Array | float = 0.0) -> xr.Dataset:
        true = stated + errors

        def light() -> tuple[Nodes, Array]:
            order = np.argsort(true)
            power = np.where(np.arange(len(true)) % 8 == 3, scan.dimmed, 1.0)
            power *= scan.brightness / power.mean()
            radiance = np.diag(power * self.level / self.gain(true))[:, order]
            return Nodes(true[order], np.ones(len(true)), np.ones(len(true), bool)), radiance

        if (dark := stated[self.gain(stated) <= 0]).size:
            raise InputError(f"the instrument passes no light at {dark[0]:.7g} cm^-1", "Keep the laser in the band.")
        taken = self.record(view, len(true), scan.rows, light, scan.frames)
        return with_lasers(taken, stated, self.instrument, self.hardware.setup)


def with_lasers(frames: xr.Dataset, wavenumber: Array, instrument: Interferometer, setup: Any) -> xr.Dataset:
    efficiency = instrument.efficiency(wavenumber, setup)
    return frames.assign(
        laser=("scan", wavenumber, names.attrs(names.WAVENUMBER, "stated wavenumber of the laser")),
        efficiency=("scan", efficiency, names.attrs("1", "nominal modulation efficiency")),
    )


class LaserScan(Settings):
    """A frame at each wavenumber of a tunable laser."""

    lines: Annotated[int, integer(16, 2000)] = 48
    """Number of laser lines. They are spread evenly over the filter's passband, except for two that lie close to the
    middle line."""
    at: Annotated[tuple[Position, ...], Field(min_length=8, max_length=2000)] | None = None
    """Positions of the laser lines, in the order of the frames. It replaces `lines`. A measured scan needs this key."""
    rows: _Rows = 8
    """Number of rows that are read, in the middle of the frame. With a cross-tilt, all rows are read."""
    frames: _Frames | None = None
    """Number of frames that are averaged at each line. Default: enough frames to give 16 rows in all."""
    brightness: Positive = 1.0
    """The laser's mean signal, divided by the scene's mean signal. Raise it for a faint scene."""
    dimmed: Annotated[float, quantity("1", "a share", least=0.1, most=1)] = 0.6
    """The relative power of every eighth line. The dimmed lines separate a camera's offset from a low visibility."""
    wavemeter: Annotated[float, quantity(names.WAVENUMBER, "a wavenumber interval", least=0)] = 0.0
    """The rms error of the stated wavenumbers. It counts as noise, so `noise: false` removes it."""

    def positions(self, bench: Bench) -> Array:
        if self.at is not None:
            return np.array(self.at)
        points = np.linspace(*ShsSetup.of(bench.hardware.setup).passband, 2001)[2:-2]
        bright = points[bench.gain(points) >= DIMMEST * bench.gain(points).max()]
        even, step = np.linspace(bright[0], bright[-1], self.lines - 2, retstep=True)
        # The close ones tell by how many turns the phase changes between the others.
        return np.sort(np.append(even, even[len(even) // 2] + step * np.array([1 / 16, 1 / 4])))

    def measured(self, bench: Bench) -> xr.Dataset:
        stated = self.positions(bench)
        key = ("wavemeter", repeat) if (repeat := bench.session.repeat) else ("wavemeter",)
        errors = stream(bench.session.seed, *key).standard_normal(len(stated)) * self.wavemeter
        return bench.lasers(f"{LABORATORY}laser_scan", stated, self, errors * bench.session.noise)


class Flats(Settings):
    """A white lamp through each arm alone, and the frame without light."""

    frames: _Frames | None = None
    """Number of frames that are averaged for each flat and for the dark frame. Default: enough frames to hold 4 million
    pixels, from 16 to 1024."""
    brightness: Positive = 1.0
    """The signal through one arm, divided by the scene's mean signal."""

    def measured(self, bench: Bench) -> xr.Dataset:
        frames = self.frames or min(max(2**22 // math.prod(bench.hardware.setup.elements), 16), 1024)

        def mean(name: str) -> xr.Dataset:
            def light() -> tuple[Nodes, Array]:
                nodes = bench.nodes()
                lamp = 2 * self.brightness * bench.level / (bench.gain(nodes.wavenumber) @ nodes.weight)
                return nodes, np.full((1, len(nodes.weight)), 0.0 if name == "dark" else lamp)

            taken = bench.record(LABORATORY + name, 1, bench.hardware.setup.elements[0], light, frames)
            return taken.isel(scan=0, drop=True)

        means = {name: mean(name) for name in FLAT_FRAMES}
        return means["dark"].drop_vars("signal").assign({name: each["signal"] for name, each in means.items()})


class Pairs(Settings):
    """Frames of known spectra, from which `ridge` and `rnn` learn."""

    count: Annotated[int, integer(20, 10**4)] = 500
    """Number of pairs."""
    family: Atmospheres = Atmospheres()
    """The family of the known spectra, with the keys of the source layer `atmospheres`. A scene never gets the same
    random spectra as the pairs."""
    rows: _Rows = 1
    """Number of rows that are read, in the middle of the frame. With a cross-tilt, all rows are read."""

    def measured(self, bench: Bench) -> xr.Dataset:
        setup = ShsSetup.of(bench.hardware.setup)
        if bench.session.blank:
            with blame("family"):
                self.family.check(setup)
        side = 1 if sum(setup.band) > 2 * setup.heterodyne or setup.cross_tilt else -1
        origin, bins = setup.heterodyne, Bins(setup.samples, setup.opd_step)
        if setup.cross_tilt:
            origin, bins = origin - 1 / (2 * setup.opd_step), Bins(2 * setup.samples, setup.opd_step / 2)
        known = np.zeros((self.count, len(bins.frequency)))

        def light() -> tuple[Nodes, Array]:
            nodes = bench.nodes(self.family)
            radiance = self.family.draw(nodes.wavenumber, setup, self.count, "pairs", bench.session.seed)
            weight = nodes.weight * bench.gain(nodes.wavenumber)
            radiance *= bench.level / (radiance.mean(axis=0) @ weight)
            unfolded = (nodes.wavenumber >= setup.passband[0]) & (nodes.wavenumber <= setup.passband[1])
            weight = weight * bench.instrument.efficiency(nodes.wavenumber, setup) * unfolded
            ideal = FourierSum(nodes.wavenumber - origin, radiance * weight, setup.max_opd)(bins.opd).real
            known[:] = bins.spectrum(ideal).real
            return nodes, radiance

        frames = bench.record(f"{LABORATORY}pairs", self.count, self.rows, light)
        wavenumber = origin + side * bins.frequency
        return frames.merge(known_spectra(wavenumber[::side], bins.width[::side], known[:, ::side], setup.units))


def known_spectra(wavenumber: Array, width: Array, spectra: Array, units: str) -> xr.Dataset:
    """Their ideal interferograms are Σ known·width·cos(2π(σ − σ_L)x)."""
    title = "known spectrum, times the nominal response"
    return xr.Dataset(
        {
            "known": (("scan", "wavenumber"), spectra, names.attrs(names.per_wavenumber(units), title)),
            "width": ("wavenumber", width, names.attrs(names.WAVENUMBER, "width of the bin")),
        },
        {"wavenumber": ("wavenumber", wavenumber, names.WAVENUMBER_ATTRS)},
    )


def _switch(settings: type[Settings]) -> Parsed:
    def read(given: object) -> Settings | Literal[False]:
        return False if given is False else settings.parse(None if given is True else given)

    what = f"true, false, or a mapping of {', '.join(settings.parameter_names())}"
    return Parsed(what, read, lambda value: value and value.resolved(), ("boolean", "object"))


_LINE = Parsed(
    "true, false, or a wavenumber or wavelength",
    lambda given: given if isinstance(given, bool) else parse_position(given),
    lambda value: value if isinstance(value, bool) else format_quantity(value, names.WAVENUMBER),
    ("boolean", "string"),
)
_taken: WeakKeyDictionary[Hardware, tuple[Session, dict[str, xr.Dataset]]] = WeakKeyDictionary()


class Calibration(Settings):
    """The calibration measurements. Each is `true`, `false` or a mapping of its keys."""

    laser_scan: Annotated[LaserScan | Literal[False], _switch(LaserScan)] = LaserScan()
    """Frames of a tunable laser, for `calibrate_littrow`, `measure_phase`, `convolution` and `inverse`."""
    flats: Annotated[Flats | Literal[False], _switch(Flats)] = Flats()
    """Flat fields and a dark frame, for `flat_field`."""
    pairs: Annotated[Pairs | Literal[False], _switch(Pairs)] = False
    """Frames of known spectra, for `ridge` and `rnn`."""
    reference_line: Annotated[float | bool, _LINE] = False
    """The position of one known line, whose frame is taken with the scene. It shows how far the Littrow wavenumber has
    drifted since the laser scan. `true` puts the line in the middle of the band."""

    def names(self) -> list[str]:
        return [name for name, chosen in self if chosen]

    def reference_wavenumber(self, band: tuple[float, float]) -> float:
        return sum(band) / 2 if isinstance(self.reference_line, bool) else self.reference_line

    def measured(self, hardware: Hardware, session: Session) -> dict[str, xr.Dataset]:
        """An instrument is calibrated once: the further runs that metrics make of it get the same data, unless
        they ask for one part anew."""
        bench, occasion = Bench(hardware, session), replace(session, repeat=0, noise=False)
        if session.retake:
            return {name: self._part(name, bench) for name in self.names() if name == session.retake}
        if hardware not in _taken or _taken[hardware][0] != occasion:
            _taken[hardware] = (occasion, {name: self._part(name, bench) for name in self.names()})
        return _taken[hardware][1]

    def _part(self, name: str, bench: Bench) -> xr.Dataset:
        with blame("instrument", "calibration_data", name):
            if name != "reference_line":
                return cast(xr.Dataset, getattr(self, name).measured(bench))
            line = np.array([self.reference_wavenumber(bench.hardware.setup.band)])
            return bench.lasers(name, line, self.laser_scan or LaserScan())
