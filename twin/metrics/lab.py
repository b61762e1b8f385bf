"""Further runs of a scenario, for metrics that need them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

import xarray as xr

from twin.core import SCENE
from twin.measurement.tree import measurement_tree, used_once
from twin.models.simulator import Simulator
from twin.sources.layer import Layer

KEPT_SAMPLES = 2**18


class Lab:
    """The simulated instrument, ready to measure again. All pipelines of a run share one."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self._variants: dict[tuple[str, ...], Lab] = {}

    @property
    def scene(self) -> Sequence[Layer]:
        return self.simulator.exposures[SCENE].layers

    def measure(
        self, *, noise: bool, repeat: int = 0, digitise: bool = True, quiet: frozenset[str] = frozenset()
    ) -> xr.DataTree:
        """The views again, with the calibration data of the first time. The `quiet` effects draw no noise."""
        groups = self.simulator.with_session(quiet=quiet).record(noise=noise, repeat=repeat, digitise=digitise)
        return measurement_tree(groups.pop("raw"), None, groups | self.simulator.calibration(noise=noise))

    def retaken(self, name: str, repeat: int) -> xr.Dataset:
        """The calibration data of this name, with other noise."""
        return self.simulator.with_session(retake=name).calibration(noise=True, repeat=repeat)[f"calibration/{name}"]

    @cached_property
    def clean(self) -> xr.DataTree:
        """Without noise or digitiser, so that a small change of the scene shows."""
        return self.measure(noise=False, digitise=False)

    @contextmanager
    def briefly_clean(self, *, views: bool) -> Iterator[xr.DataTree]:
        """As `clean`, but a large one is not kept, and then has its other `views` only if they are wanted."""
        hardware = self.simulator.hardware
        records = hardware.instrument.records(self.simulator.exposures[SCENE].scans, hardware.setup)
        if "clean" in vars(self) or records * hardware.setup.samples <= KEPT_SAMPLES:
            yield self.clean
            return
        simulator = self.simulator.with_session()
        simulator.exposures = simulator.exposures if views else {SCENE: simulator.exposures[SCENE]}
        groups = simulator.record(noise=False, digitise=False) | self.simulator.calibration(noise=False)
        with used_once(measurement_tree(groups.pop("raw"), None, groups)) as measurement:
            yield measurement

    def without_noise(
        self, dither: float, calibration: Mapping[str, xr.Dataset] | None = None, retaken: Sequence[str] = ()
    ) -> xr.DataTree:
        """The measurement with its systematic errors alone.

        `dither` is the rms of the noise that is left out, in the signal's unit: it smooths a digitiser's steps.
        `calibration` holds groups `calibration/NAME` to keep. Default: all are taken again, without noise.
        `retaken` names those of them that are taken again nevertheless.
        """
        simulator = self.simulator.with_session(dither=dither)
        groups = simulator.record(noise=False)
        groups |= simulator.calibration(noise=False) if calibration is None or retaken else {}
        again = {f"calibration/{name}" for name in retaken} & groups.keys()
        groups |= {path: data for path, data in (calibration or {}).items() if path not in again}
        return measurement_tree(groups.pop("raw"), None, groups)

    def with_scene(self, layers: Sequence[Layer]) -> "Lab":
        """The same instrument, looking at something else. The last such lab is kept."""
        key = tuple(str(layer.entry()) for layer in layers)
        if key not in self._variants:
            self._variants = {key: Lab(self.simulator.with_scene(layers))}
        return self._variants[key]
