"""From a stream to interferograms: one for each sweep, which is a half-period of the modulator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import xarray as xr

from twin.core import SCENE, Array, names, register, warn
from twin.measurement.tree import interferograms
from twin.pipeline import Block, Flow, Layout, RawStep, Views
from twin.pipeline.flow import BLOCK_VALUES
from twin.spectrometers.pem.raw_data import Sweeping
from twin.spectrometers.pem.steps.half_periods import Pools, Sweeps, channel_of, path_of
from twin.spectrometers.pem.steps.path_check import check_sine
from twin.spectrometers.pem.steps.resampler import SweepResampler
from twin.spectrometers.pem.steps.sweep_means import SweepMeans
from twin.spectrometers.pem.steps.uneven_transform import sweep_kernel

LONGER = 4  # times as many sweeps in a block as other flows have records
FEWEST_BLOCKS = 8  # that a stream is left with, for the threads to share


class _SweepFlow(Flow):
    """Its blocks are long. The kernels make hundreds of small calls for each, during which other threads must wait."""

    def blocks(self, rows: int | None = None) -> Iterator[Block]:
        usual = max(BLOCK_VALUES // self.width, 1)
        share = -(-self.layout.records // FEWEST_BLOCKS)
        return super().blocks(rows or int(np.clip(share, usual, LONGER * usual)))


@dataclass(frozen=True, eq=False)
class SweepSource:
    """The source of a flow of sweeps. It gives only their numbers, and the flow's first kernel cuts them out."""

    resampler: SweepResampler
    zpd: Array | None
    pools: Pools

    def __call__(self, rows: int) -> Iterator[Block]:
        return ({"record": sweeps} for sweeps in self.pools.blocks(rows))

    def cut(self, block: Block) -> Block:
        records = block["record"]
        return block | {"signal": self.resampler(records)} | ({} if self.zpd is None else {"zpd": self.zpd[records]})

    def for_runs(self, flow: Flow, size: int) -> Flow:
        """A faster `flow` of these sweeps' spectra, whose steps are linear, for the mean of each run of that `size`.

        Like sweeps of a run may come as one row. The block's `count` then says of how many it is the mean.
        """
        layout, samples = flow.layout, len(self.resampler.path)
        scale = float(layout.known["path_scale"].max()) if "path_scale" in layout.known else 1.0
        resampler = self.resampler.up_to(scale * layout.wavenumber[-1])
        source = SweepSource(resampler, self.zpd, Pools.of(self.pools.sweeps, samples, size))
        if size <= 2:  # the two sweeps run in opposite directions
            return replace(flow, source=source, kernels=(source.cut, *flow.kernels[1:]))
        means = SweepMeans(resampler, self.zpd, source.pools, size, layout)
        kernels = (lambda block: means(block["record"]), *flow.kernels[1:])
        return replace(flow, source=source, kernels=kernels, width=samples)


@register("cut_sweeps")
class CutSweeps(RawStep):
    """Cuts a modulator's stream into scans (half-periods), and puts them on one common path, x = X sin θ.

    Each scan is resampled in time, to correct the timing and the drift that earlier steps found. The samples stay as
    dense as they were recorded, so no noise is aliased. If no laser has confirmed the path, the step warns when the
    signal shows that the path is not a sine.
    """

    needs = ("sweeps",)
    before = (*RawStep.before, "cut")
    gives = ("cut",)

    path: Literal["sine", "linear"] = "sine"
    """The path that a scan is assumed to have. `linear` keeps the speed at ZPD throughout, as a plain FFT does."""

    def _view(self, view: xr.Dataset, count: int, length: float, amplitude: float) -> xr.Dataset:
        """Without its signal, for which a blank stands in."""
        opd: Array = amplitude * path_of(length)
        if self.path == "linear":
            opd = amplitude * np.pi / length * (np.arange(len(opd)) - len(opd) // 2)
        scans = interferograms(
            np.broadcast_to(np.float32(0), (count, len(opd))),
            ["scan"],
            opd,
            units=view["signal"].attrs.get("units", "1"),
            band=view.attrs["band"],
            max_opd=view.attrs["max_opd"],
            direction=view.attrs.get("first_direction", 1) * (1 - 2 * (np.arange(count) % 2)),
        )
        times = view["sweep_time"].values if "sweep_time" in view else np.zeros(count)
        scans.coords["time"] = ("scan", times, names.attrs("s", "time since the view began"))
        return scans.assign(view.drop_dims("sample").data_vars.variables).assign_attrs(view.attrs)

    def outline(self, views: Views, calibration: Views) -> Views:
        outlines = {}
        for name, view in views.items():
            sweeping = Sweeping.of(name, view)
            count = max(int(view.sizes["sample"] / sweeping.sweep - 1), 1)
            outlines[name] = self._view(view, count, sweeping.sweep, sweeping.max_opd)
        return outlines

    def convert(self, views: Views, calibration: Views) -> Mapping[str, Flow]:
        for view in views.values():
            if view.attrs.get("timing_doubt"):
                warn(view.attrs["timing_doubt"])
        # All views share the scene's path, so that their complex spectra can be compared.
        scene = views[SCENE]
        length, amplitudes = Sweeps.of(scene).usual_length, _amplitudes(SCENE, scene)
        amplitude = float(np.median(amplitudes) if np.ptp(amplitudes) < 1e-4 * amplitudes[0] else amplitudes.max())
        views = {name: view if name == SCENE else _oriented(name, view, scene, length) for name, view in views.items()}
        return {name: self._flow(name, view, calibration, length, amplitude) for name, view in views.items()}

    def _flow(self, name: str, view: xr.Dataset, calibration: Views, length: float, amplitude: float) -> Flow:
        sweeping, sweeps = Sweeping.of(name, view), Sweeps.of(view)
        layout = Layout.of(name, self._view(view, len(sweeps), length, amplitude), calibration)
        channel, cuts = channel_of(view, sweeping), view["sweep_time"].values * sweeping.sample_rate
        resampled = SweepResampler(channel, sweeps, cuts, _amplitudes(name, view), (amplitude, length), layout.band[1])
        zpd = view["sweep_zpd"].values if "sweep_zpd" in view else None

        if zpd is not None and self.path == "sine" and "path_checked" not in view.attrs:
            check_sine(resampled, layout)

        if zpd is not None:
            layout = layout.with_zpd()
        if "low_pass" in view.attrs:
            layout = layout.with_notes(low_pass=view.attrs["low_pass"])
        source = SweepSource(resampled, zpd, Pools.of(len(sweeps), len(layout.opd)))
        if self.path == "sine":
            layout = layout.but(own_transform=sweep_kernel)
        return _SweepFlow(layout, source, 2 * len(layout.opd), (source.cut,))


def _oriented(name: str, view: xr.Dataset, scene: xr.Dataset, length: float) -> xr.Dataset:
    """A user's recording can begin in either direction. It gets the one in which its phase is the scene's."""
    if "adopted" not in view.attrs:
        return view
    spectra = []
    for each in (view, scene):
        sweeps, channel = Sweeps.of(each), channel_of(each, Sweeping.of(name, each))
        some = np.arange(0, len(sweeps), len(sweeps) // 64 | 1)
        mean = channel.around(sweeps.middles[some], sweeps.directions[some], int(length / 4)).mean(axis=0, dtype=float)
        spectra.append(np.fft.rfft(np.fft.ifftshift((mean - mean.mean()) * np.hanning(len(mean))))[3:])
    if np.abs((spectra[0] * spectra[1].conj()).real).sum() >= np.abs((spectra[0] * spectra[1]).real).sum():
        return view
    if "sweep_zpd" in view:
        view = view.assign(sweep_zpd=view["sweep_zpd"].copy(data=-view["sweep_zpd"].values))
    return view.assign_attrs(first_direction=-1)


def _amplitudes(name: str, view: xr.Dataset) -> Array:
    if "sweep_max_opd" not in view:
        return np.full(view.sizes["sweep"], float(view.attrs["max_opd"]))
    amplitudes = view["sweep_max_opd"].values
    if (least := amplitudes.min() / view.attrs["max_opd"]) < 0.95:
        warn(
            f"cut_sweeps: sweeps of the {name} reach only {least:.0%} of max_opd, so their lines are wider than the "
            "nominal ones, and ring. Give the window a `max_opd` that they all reach."
        )
    return amplitudes
