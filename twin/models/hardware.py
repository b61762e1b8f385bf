"""An instrument with its effects: what all views share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, blame
from twin.core.tiles import Tile
from twin.models.camera import Camera
from twin.models.effect import Effect, hooking
from twin.models.fringes import factors, product
from twin.models.interferometer import Interferometer
from twin.models.setup import Samples, Session, Setup
from twin.models.spectrum import Exposure
from twin.models.timing.visits import Visits
from twin.physics.rays import Rays


@dataclass(frozen=True, eq=False)
class Hardware:
    """An instrument with its effects, which all views share. `Instrument.calibration` gets it."""

    instrument: Interferometer
    """The instrument, with the keys of its scenario."""
    setup: Setup
    """The nominal figures of the instrument."""

    @cached_property
    def effects(self) -> Sequence[Effect]:
        """The effects that act, including those that the detector implies."""
        return self.instrument.active_effects()

    @cached_property
    def rays(self) -> Rays:
        """The true directions in which each pixel's light crosses the interferometer."""
        with blame("instrument"):
            return self.instrument.true_rays(self.setup)

    @cached_property
    def camera(self) -> Camera | None:
        """The instrument's camera, if its type has one."""
        with blame("instrument"):
            return self.instrument.camera(self.setup)

    def detected(self, at: Samples) -> Samples:
        """The samples `at` as the detector takes them, for the stages of the signal."""
        return self.camera.detected(at) if self.camera else at

    def samples(self, records: Array, session: Session, view: str, visits: Visits | None = None) -> Samples:
        """The samples of these `records` of the named `view` in this `session`, with their true time and path.

        `visits` says when a schedule takes the view.
        """
        if visits is None:
            at = self.instrument.samples(records, self.setup, session, view)
        else:
            at = visits.samples(self.instrument, records, self.setup, session, view)
        if self.setup.sample_rate is None and self.setup.exposure:
            at = replace(at, time=at.time + self.setup.exposure / 2)
        for effect in hooking(self.effects, "clock"):
            time, speed = effect.clock(at)
            at = replace(at, time=time, speed=speed)
        return self.along_path(at)

    def along_path(self, at: Samples) -> Samples:
        """The samples `at`, with the path differences that the effects give them."""
        for effect in hooking(self.effects, "path"):
            at = replace(at, opd=effect.path(at.opd, at))
        return at

    def calibration(self, session: Session, tile: Tile | None = None) -> dict[str, xr.Dataset]:
        """The groups `calibration/NAME` of this `session`, for one `tile` of an image or for all of it."""
        found = [effect.calibration(self.setup, session) for effect in self.effects]
        found += [self.instrument.calibration(self, session), self.geometry()]
        whole = {f"calibration/{name}": data for groups in found for name, data in groups.items()}
        if tile is None or self.setup.elements != tile.image:  # the detector's pixels are not those of the image
            return whole
        return {path: data.isel(tile.region, missing_dims="ignore") for path, data in whole.items()}

    def geometry(self) -> dict[str, xr.Dataset]:
        """The angles through the interferometer, which its designer knows."""
        if np.all(self.rays.cosine == 1):
            return {}
        shape = self.setup.image_shape if len(self.rays.cosine) > 1 else None
        return {"rays": self.rays.stored(shape)}

    def package(
        self, signal: Array, exposure: Exposure, channels: Mapping[str, Array], tile: Tile | None = None
    ) -> xr.Dataset:
        """A view as it is stored, with all that its owner knows of it.

        Parameters
        ----------
        signal
            The (records, samples) of the view, in the signal's unit.
        exposure
            The view that was simulated.
        channels
            What was recorded beside the signal, by name, each in the shape of `signal`.
        tile
            The part of an image that the records belong to. Default: all of it.
        """
        setup = replace(self.setup, image_shape=tile.shape) if tile else self.setup
        if exposure.visits is None:
            view = self.instrument.package(signal, setup, **channels)
        else:
            view = exposure.visits.package(self.instrument, signal, setup, channels)
        view = view.assign(exposure.stated or {})
        if tile:
            own = {dim: places for dim, places in (("y", tile.y), ("x", tile.x)) if dim in view.dims}
            view = view.assign_coords({dim: (dim, np.array(places), view[dim].attrs) for dim, places in own.items()})
        return view.assign_attrs(span=np.array(self.setup.span))

    def reach(self, scans: int, visits: Visits | None = None) -> float:
        """A bound in cm on the true path in so many `scans`, with room for effects that declare no excursion.

        `visits` says when a schedule takes those scans.
        """
        last = len(self.instrument.directions(scans)) - 1
        records = {0, max(last - 1, 0), last}
        ends = (self.samples(np.array([record]), Session(), SCENE, visits).opd for record in records)
        random = sum(effect.excursion(self.setup) for effect in self.effects)
        return float(1.02 * max(np.abs(opd).max() for opd in ends) + random + 32 * self.setup.opd_step)

    def at_zpd(self, wavenumber: Array, direction: int) -> Array:
        """m·exp(iφ) of all effects at the true ZPD and nominal speed, by `wavenumber` in cm⁻¹, in `direction` ±1."""
        zero = np.zeros((1, 1))
        nominal = self.instrument.samples(np.zeros(1, int), self.setup, Session(), SCENE)
        speed = direction * np.abs(nominal.speed).max(keepdims=True)
        path = zero if self.setup.holds_zpd else zero + self.setup.opd_offset  # the record's middle stands in for it
        at = replace(nominal, direction=direction, nominal_opd=path, opd=path, time=zero, speed=speed)
        return np.broadcast_to(product(factors(self.effects), wavenumber, at)[:, 0, 0], wavenumber.shape)
