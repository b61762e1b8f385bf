"""Bruker OPUS files: their interferograms and stored spectra."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array, InputError, names, register, warn
from twin.io.readers.opus_file import (
    INTERFEROGRAM,
    MAGIC,
    REFERENCE,
    SAMPLE,
    SPECTRUM,
    DataBlock,
    OpusFile,
    Parameters,
    damaged,
    open_opus,
)
from twin.io.readers.opus_recipe import RESOLUTION, WINDOWS, linearization, number, opus_pipeline
from twin.io.readers.reader import Reader, StoredSpectrum
from twin.measurement.attributes import VENDOR_PARAMETERS
from twin.measurement.tree import (
    burst_index,
    checked_signal,
    interferograms,
    measurement_tree,
    with_coadded,
    with_times,
)
from twin.measurement.vendor_spectra import SINGLE_BEAM, vendor_variables

_RATIOS = {4: "absorbance", 5: "transmittance", 12: "reflectance", 15: "log_reflectance"}
_QUANTITIES = _RATIOS | {SPECTRUM: SINGLE_BEAM, 6: "kubelka-munk", 15: "log reflectance", 16: "atr"}
_AXES = {"WN": "cm^-1", "MI": "um"}
_PHASE = 3
_LABELS = {
    "ins": "Instrument",
    "snm": "Sample",
    "dtc": "Detector",
    "bms": "Beam splitter",
    "aqm": "Acquisition mode (AQM)",
    "nss": "Scans (NSS)",
    "res": "Resolution, 0.9/L in cm^-1 (RES)",
    "hfl": "Folding limit in cm^-1 (HFL)",
    "apf": "Window (APF)",
    "phz": "Phase correction (PHZ)",
    "phr": "Phase resolution in cm^-1 (PHR)",
    "nli": "Nonlinearity correction (NLI)",
}


@register("opus")
class OpusReader(Reader):
    """Bruker OPUS: sample and background interferograms, their channels, a series in time, and the stored spectra."""

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return head.startswith(MAGIC)

    def read(self, path: Path) -> xr.DataTree:
        file = open_opus(path)
        # The coefficients of the nonlinearity belong to one measurement, so the background never takes the sample's.
        shared = {key: value for key, value in file.sample.items() if key not in ("nla", "nlb")}
        parameters = {SAMPLE: file.sample or file.reference}
        parameters[REFERENCE] = shared | file.reference if file.reference else file.sample
        present = _interferograms(file)
        if refusal := _refusal(file):
            raise refusal
        side = next(iter(present))
        vendor = _vendor(file, side)
        grid = vendor["wavenumber"].values if "wavenumber" in vendor else None
        views = [self._view(blocks, parameters[each], grid, path) for each, blocks in present.items()]
        groups = {"vendor": vendor} if vendor else {}
        if len(views) == 2:
            groups["views/background"] = _background(*views)
        elif file.has_lost_interferogram:
            warn(f"{path.name} lists a further interferogram, such as the background's, which cannot be read.")
        return measurement_tree(views[0], opus_pipeline(parameters[side], views, grid), groups)

    def spectra(self, path: Path) -> list[StoredSpectrum]:
        found, seen = [], set()
        for block in open_opus(path).blocks:
            if block.x_unit not in _AXES or block.kind in (INTERFEROGRAM, _PHASE):
                continue
            quantity = _QUANTITIES.get(block.kind, block.label.lower()) if block.is_plain else "derived values"
            name = "background" if (block.kind, block.side) == (SPECTRUM, REFERENCE) else quantity
            name = name if block.is_plain else block.label.lower()
            name += f" of channel {block.channel + 1}" * bool(block.channel)
            if (name, block.is_series) in seen:  # OPUS keeps the block as it was before a later treatment
                name, quantity = f"earlier {name}", f"earlier {quantity}"
            seen.add((name, block.is_series))
            for index, values in enumerate(np.atleast_2d(block.y), 1):
                own = f"{name} {index}" if block.is_series else name
                found.append(StoredSpectrum(block.x, _AXES[block.x_unit], values, quantity, name=own))
        return found

    def acquisition(self, path: Path, *, background: bool = False) -> dict[str, Any]:
        file = open_opus(path)
        known = file.sample | file.reference if background else file.reference | file.sample
        resolution, limit, scans = (number(known, key, 0) for key in ("res", "hfl", "gfw"))
        stated = {
            "max_opd": resolution > 0 and RESOLUTION / resolution,
            "opd_step": limit > 0 and 1 / (2 * limit),
            "window": WINDOWS.get(known.get("apf", "")),
            "coadded": int(max(scans + number(known, "gbw", 0), 0)),
        }
        parameters = VENDOR_PARAMETERS.holding({key.upper(): str(value) for key, value in known.items()})
        return {key: value for key, value in stated.items() if value} | parameters

    def describe(self, path: Path) -> dict[str, str]:
        file = open_opus(path)
        known = file.reference | file.sample
        summary = {"Format": "Bruker OPUS"} | {label: str(known[key]) for key, label in _LABELS.items() if key in known}
        for block in file.blocks:
            span = f", {block.x.min():.1f}–{block.x.max():.1f} cm^-1" if _is_spectrum(block) else ""
            summary[f"Block {block.key}"] = f"{block.label}, {' × '.join(map(str, block.y.shape))} points{span}"
        if refusal := _refusal(file):
            summary["Note"] = f"{refusal.cause}: `twin process` cannot use this file"
        return summary

    def _folding_limits(self, parameters: Parameters, path: Path) -> tuple[float, float]:
        """The edges of the Nyquist zone, in cm⁻¹."""
        low = number(parameters, "lfl", 0)
        if "hfl" not in parameters:
            if self.opd_step is None:
                raise InputError(
                    "the file does not state its folding limit (HFL), which gives the path step",
                    "If it is the first slice of a longer scan, have OPUS join the slices. Else give --opd-step.",
                )
            return low, low + 1 / (2 * self.opd_step)
        high = number(parameters, "hfl")
        if not (0 <= low < high - 1e-3 and high < 1e6):
            raise damaged("its folding limits make no sense")
        self.step(1 / (2 * (high - low)), path)
        return low, high

    def _view(self, blocks: list[DataBlock], parameters: Parameters, grid: Array | None, path: Path) -> xr.Dataset:
        low, high = self._folding_limits(parameters, path)
        step = 1 / (2 * (high - low))
        if grid is None:
            wanted = sorted(number(parameters, key, limit) for key, limit in (("hfq", low), ("lfq", high)))
        else:
            wanted = [grid[0], grid[-1]]
        band = max(wanted[0], low), min(wanted[1], high)
        if band[0] >= band[1]:
            raise damaged("its spectral range lies outside its folding limits")
        scans, peaks = _scans(checked_signal([block.y for block in blocks]), parameters)
        size = scans.shape[-1]
        found = burst_index(scans[0].reshape(len(peaks), -1, size)[:, 0], band, step, size // 2)
        peaks = np.where((peaks >= 0) & (peaks < size), peaks, np.where(np.isnan(found), size // 2, found))
        opd = step * (np.arange(size) - peaks[0])
        view = interferograms(
            scans if len(blocks) > 1 else scans[0],
            ["channel"] * (len(blocks) > 1) + ["scan"] + ["time"] * blocks[0].is_series,
            opd,
            units="1",
            band=band,
            max_opd=_reach(parameters, max(-opd[0], opd[-1]) + 2 * step),
            direction=np.array([1, -1][: len(peaks)]),
        )
        view["stored_zpd"] = ("scan", step * (peaks - peaks[0]), names.attrs("cm", "ZPD that the file states"))
        view["linearization"] = ("power", linearization(parameters), names.attrs("1", "coefficients of y, y^2, ..."))
        view.attrs.update(VENDOR_PARAMETERS.holding({key.upper(): str(value) for key, value in parameters.items()}))
        if blocks[0].is_series:
            view = _timed(view, blocks[0].seconds)
        return with_coadded(view, parameters.get("gfw"))


def _interferograms(file: OpusFile) -> dict[int, list[DataBlock]]:
    """The channels of the sample's and of the background's, where they are there."""
    found = {side: file.channels(INTERFEROGRAM, side, series=side == SAMPLE) for side in (SAMPLE, REFERENCE)}
    return {side: blocks for side, blocks in found.items() if blocks}


def _refusal(file: OpusFile) -> InputError | None:
    """Why the file holds no scan that can be processed."""
    present = _interferograms(file)
    for block in (blocks[0] for blocks in present.values()):
        if block.x_unit == "PNT" and len(block.x) > 1 and block.x[0] > 1 and "hfl" not in file.sample | file.reference:
            return InputError(
                f"the file is one slice of a longer scan, with its samples {block.x[0]:.0f} to {block.x[-1]:.0f}",
                "Have OPUS join all slices of the scan into one file, and give that.",
            )
    if file.has_lost_interferogram and SAMPLE not in present:
        return damaged("its interferogram cannot be read")
    if present:
        return None
    if not file.blocks:
        return InputError("the file holds no interferogram, only settings or a report", "Give a measurement's file.")
    return InputError(
        "the file holds no interferogram, only spectra",
        "Have OPUS save the sample interferogram when it measures. A stored spectrum can be a scenario's `table`.",
    )


def _is_spectrum(block: DataBlock) -> bool:
    return bool(block.x_unit == "WN" and len(block.x) > 1 and np.isfinite(block.x).all() and block.x[0] != block.x[-1])


def _reach(parameters: Parameters, recorded: float) -> float:
    """The path in cm at which the window ends."""
    if (resolution := number(parameters, "res", RESOLUTION / recorded)) <= 0:
        raise damaged("its resolution makes no sense")
    if recorded < 0.8 * RESOLUTION / resolution:
        warn(
            f"The OPUS file states a resolution of {resolution:g} cm^-1, and its scan is only long enough for "
            f"{RESOLUTION / recorded:.3g} cm^-1. If it is the first slice of a longer scan, have OPUS join the slices."
        )
    return min(RESOLUTION / resolution, recorded)


def _scans(signal: Array, parameters: Parameters) -> tuple[Array, Array]:
    """(channel, scan, ..., sample) with the path ascending, and the index of each scan's stated peak.

    A forward-backward block is two scans, one after the other, unless no backward scan was made.
    """
    forward, backward = number(parameters, "pkl", -1), number(parameters, "prl", 0)
    made_backward = number(parameters, "gbw", 1) > 0 and backward >= 0
    if parameters.get("aqm") not in ("DD", "SD") or not made_backward or signal.shape[-1] < 16:
        return signal[:, None], np.array([forward])
    size = signal.shape[-1] // 2
    first, second = signal[..., :size], signal[..., size : 2 * size]
    record = second.reshape(-1, size)[0]
    peak = int(np.abs(record - record.mean()).argmax())
    if parameters["aqm"] == "SD" and (peak < size / 2) == (forward < size / 2):  # stored already reversed
        return np.stack([first, second], axis=1), np.array([forward, -1])
    return np.stack([first, second[..., ::-1]], axis=1), np.array([forward, size - 1 - backward if backward else -1])


def _timed(view: xr.Dataset, seconds: Array | None) -> xr.Dataset:
    if seconds is None:
        warn("The OPUS series states no times that rise, so `time` counts its records from 0, as if 1 s apart.")
    return with_times(view, np.arange(view.sizes["time"]) if seconds is None else seconds)


def _background(scene: xr.Dataset, background: xr.Dataset) -> xr.Dataset:
    if "time" in background.dims:
        warn(f"The background is a series of {background.sizes['time']} records. Only the first is used.")
        background = background.isel(time=0, drop=True)
    if background.sizes.get("channel") != scene.sizes.get("channel"):
        warn("The sample and the background differ in their number of channels, so their ratio is not taken.")
    return background


def _vendor(file: OpusFile, side: int) -> xr.Dataset:
    """The stored spectra of the first channel. Those of a series have the dimension `time`."""
    scan, variables = _interferograms(file)[side][0], dict[str, Any]()
    wanted = {"spectrum": (SPECTRUM, side), "background": (SPECTRUM, REFERENCE)}
    for name, (kind, own) in (wanted | {name: (kind, None) for kind, name in _RATIOS.items()}).items():
        records = () if name == "background" else scan.y.shape[:-1]
        for block in file.channels(kind, own, series=bool(records))[:1]:
            if _is_spectrum(block) and block.y.shape[:-1] == records and block.channel == scan.channel:
                variables |= vendor_variables(name, block.x, block.y, "OPUS", ["time"] * len(records))
    return xr.Dataset(variables)
