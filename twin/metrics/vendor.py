"""Agreement with the spectra that the instrument's own software stored."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from twin.core import Array, InputError, muted, register
from twin.core.registry import build
from twin.measurement.tree import group
from twin.measurement.vendor_spectra import NOT_REPEATED, RATIOS, grid_setting, stored_ratio
from twin.metrics.metric import Headline, Metric, Score
from twin.metrics.trial import NotApplicable, Trial, rms
from twin.numerics.windows import WINDOWS
from twin.pipeline import Step
from twin.pipeline.runner import recommended_steps, run_pipeline
from twin.steps.spectrum.apodize import Apodize
from twin.steps.spectrum.transform import Transform

USUAL = {"spectrum": 3e-4, "background": 3e-4, "absorbance": 1e-3}
"""The rms difference beyond which there is a warning: about three times the worst of the files that were tried."""
LIT = 0.05  # of a beam's peak. Below it, the absorbance is mostly noise.
ADJUSTABLE = ("gaussian", "kaiser")  # windows that can pass for another one, and so are not suggested
LARGEST_RETRY = 2e6  # samples, for which other windows are tried


@dataclass(frozen=True, eq=False)
class Difference:
    wavenumber: Array
    residual: Array
    """(records, wavenumber), and NaN where nothing is compared."""
    scale: float = 1.0

    @property
    def largest(self) -> float:
        return float(np.nanmax(np.abs(self.residual)))

    @property
    def worst_curve(self) -> Array:
        return np.asarray(self.residual[np.nansum(self.residual**2, axis=1).argmax()])


@register("vendor_agreement")
class VendorAgreement(Metric):
    """The difference from the spectra that the vendor's software stored in a measured file.

    These are the sample, the background and their ratio. A single-beam spectrum is compared after one fitted scale
    factor, as a fraction of its peak. The ratio is compared as an absorbance, with nothing fitted, where both spectra
    exceed 5 % of their peaks. The metric warns if the file's own pipeline gives an unusually large difference.
    """

    automatic = True
    rank = 15

    @classmethod
    def headlines(cls, score: xr.Dataset) -> Iterator[Headline]:
        sentence = "The largest difference from the vendor's spectrum is {max:percent} of its peak, and the rms is "
        yield Headline("From the vendor's spectrum, rms", "rms", sentence + "{rms:percent}.", "peak", 30)
        sentence = "The absorbance differs from the vendor's ratio by an rms {absorbance_rms}."
        yield Headline("From the vendor's absorbance, rms", "absorbance_rms", sentence, rank=30)
        sentence = "The vendor changed the absorbance later by an rms {treatment_rms}, which our result lacks."
        yield Headline("The vendor's later treatment, rms", "treatment_rms", sentence, rank=30)

    def score(self, trial: Trial) -> Score:
        found, score = trial.once(_differences), Score()
        if beam := found.get("spectrum"):
            per_unit = "cm^-1" if trial.units == "1/cm^-1" else f"1/({trial.units})"
            score.add("max", beam.largest, "1", "largest difference over the vendor's peak")
            score.add("rms", rms(beam.residual), "1", "rms difference over the vendor's peak")
            score.add("scale", beam.scale, per_unit, "the factor from our spectrum to the vendor's")
            meaning = "ours minus the vendor's, over its peak"
            score.curve("residual", beam.worst_curve, "1", meaning, wavenumber=beam.wavenumber)
        for name, what in (("background", "of the background, over its peak"), ("absorbance", "of the absorbance")):
            if other := found.get(name):
                score.add(f"{name}_max", other.largest, "1", f"largest difference {what}")
                score.add(f"{name}_rms", rms(other.residual), "1", f"rms difference {what}")
        if treated := found.get("treatment"):
            meaning = "rms difference from the stored absorbance, which was treated after the ratio was taken"
            score.add("treatment_rms", rms(treated.residual), "1", meaning)
        return score

    def caveats(self, trial: Trial) -> Iterable[str]:
        if not _is_the_files_own(trial):
            return
        vendor = group(trial.measurement, "vendor")
        if unusual := _unusual(trial.once(_differences), vendor):
            sizes = (
                f"the {name} by {size:.2g}{' of its peak' * (name != 'absorbance')} (usual: below {USUAL[name]:g})"
                for name, size in unusual.items()
            )
            yield (
                "vendor_agreement: the result differs from what the vendor's software stored by more than is usual, "
                f"in rms: {'; '.join(sizes)}. {_advice(trial, vendor, max(unusual.values()))}"
            )


def _is_the_files_own(trial: Trial) -> bool:
    """A pipeline that the user has changed is meant to differ."""
    return [step.entry() for step in trial.steps] == [step.entry() for step in recommended_steps(trial.measurement)]


def _unusual(found: dict[str, Difference], vendor: xr.Dataset, limit: float = np.inf) -> dict[str, float]:
    judged = [name for name in USUAL if name in found and name not in vendor.attrs.get(NOT_REPEATED, "")]
    sizes = {name: rms(found[name].residual) for name in judged}
    return {name: size for name, size in sizes.items() if size > min(USUAL[name], limit)}


def _advice(trial: Trial, vendor: xr.Dataset, worst: float) -> str:
    if trial.raw["signal"].size <= LARGEST_RETRY:
        for window in (name for name in WINDOWS if name not in (trial.window, *ADJUSTABLE) and "." not in name):
            steps = [s.model_copy(update={"window": window}) if isinstance(s, Apodize) else s for s in trial.steps]
            with muted():
                found = _compared(_on_the_stored_grid(trial, steps, vendor), vendor)
            if found and not _unusual(found, vendor, worst / 3):
                return f"The window {window} fits the stored one: use --set apodize.window={window}."
    return (
        "Either the stored one had a later treatment, such as a baseline or an atmospheric correction, or this file "
        "needs a rule that is not known here. Look at the difference in the report before you rely on the result."
    )


def _differences(trial: Trial) -> dict[str, Difference]:
    vendor = group(trial.measurement, "vendor") if "vendor" in trial.measurement.children else xr.Dataset()
    if not any(name in vendor for name in ("spectrum", "background", *RATIOS)):
        raise NotApplicable("the file holds no spectrum of the vendor's")
    spectra, grid = trial.spectra, _stored_grid(trial, vendor)
    # Interpolation alone would pass for a disagreement.
    if _is_the_files_own(trial) and _positions(trial.wavenumber, grid) is None:
        spectra = _on_the_stored_grid(trial, trial.steps, vendor)
    if found := _compared(spectra, vendor):
        return found
    if "spectrum" not in vendor and "transmittance" not in spectra:
        raise NotApplicable("the vendor's spectrum is a ratio to a background, which this result lacks")
    raise NotApplicable("the two spectra have nothing in common")


def _stored_grid(trial: Trial, vendor: xr.Dataset) -> Array:
    stored = next(vendor[name] for name in ("spectrum", *RATIOS, "background") if name in vendor)
    grid = stored[stored.dims[-1]].values
    return np.asarray(grid[_within(grid, trial.wavenumber)])


def _on_the_stored_grid(trial: Trial, steps: Sequence[Step], vendor: xr.Dataset) -> xr.Dataset:
    if len(grid := _stored_grid(trial, vendor)) < 2:
        return trial.spectra
    given = {"grid": grid_setting(grid), "zero_fill": None}
    try:
        own = [build("step", {s.name: s.resolved() | given}) if isinstance(s, Transform) else s for s in steps]
        return run_pipeline(trial.measurement, own)
    except InputError:
        return trial.spectra


def _within(grid: Array, wavenumber: Array) -> Array:
    slack = 1e-9 * wavenumber[-1]
    return np.asarray((grid >= wavenumber[0] - slack) & (grid <= wavenumber[-1] + slack))


def _positions(wavenumber: Array, grid: Array) -> Array | None:
    """The index of each point of the grid, if all are among these wavenumbers."""
    position = np.interp(grid, wavenumber, np.arange(len(wavenumber)))
    return np.rint(position).astype(int) if np.allclose(position, np.rint(position), rtol=0, atol=1e-4) else None


def _records(values: xr.Variable, wavenumber: Array, stored: xr.DataArray, grid: Array) -> Array | None:
    """(records, grid) to match the stored ones: of the first channel, and averaged where the vendor has one."""
    dims = stored.dims[:-1]
    values = values.isel(channel=0, missing_dims="ignore")
    if any(values.sizes.get(dim) != stored.sizes[dim] for dim in dims):
        return None
    if others := [dim for dim in values.dims[:-1] if dim not in dims]:
        values = values.mean(others)
    rows = values.transpose(*dims, "wavenumber").values.reshape(-1, len(wavenumber)).astype(float)
    if (positions := _positions(wavenumber, grid)) is not None:
        return rows[:, positions]
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(wavenumber, rows, axis=1)(grid)) if np.isfinite(rows).all() else None


def _pairs(spectra: xr.Dataset, stored: xr.DataArray, *ours: str) -> Iterator[Array]:
    """The shared grid, the vendor's records on it, and each of ours that can be had."""
    grid, wavenumber = stored.coords.variables[stored.dims[-1]].values, spectra.variables["wavenumber"].values
    shared = _within(grid, wavenumber)
    yield grid[shared]
    yield stored.values.reshape(-1, len(grid))[:, shared].astype(float)
    for name in (name for name in ours if name in spectra and shared.any()):
        if (rows := _records(spectra.variables[name], wavenumber, stored, grid[shared])) is not None:
            yield rows


def _compared(spectra: xr.Dataset, vendor: xr.Dataset) -> dict[str, Difference]:
    found = {name: _of_beam(spectra, vendor[name], name) for name in ("spectrum", "background") if name in vendor}
    # A stored absorbance may have had later treatment, so the ratio of the stored beams goes first.
    ratios = [_of_ratio(spectra, each) for each in (_ratio_of_beams(vendor), stored_ratio(vendor)) if each is not None]
    if ratios:
        found["absorbance"], first, last = ratios[0], ratios[0], ratios[-1]
        if first and last and rms(first.residual) < USUAL["absorbance"] < rms(last.residual):
            found["treatment"] = last
    return {name: each for name, each in found.items() if each is not None}


def _of_beam(spectra: xr.Dataset, stored: xr.DataArray, name: str) -> Difference | None:
    grid, theirs, *found = _pairs(spectra, stored, name)
    if not found:
        return None
    known = np.isfinite(theirs) & np.isfinite(ours := found[0])
    if not (theirs[known].any() and ours[known].any()):
        return None
    scale = float(ours[known] @ theirs[known] / (ours[known] @ ours[known]))
    return Difference(grid, np.where(known, scale * ours - theirs, np.nan) / np.abs(theirs[known]).max(), scale)


def _ratio_of_beams(vendor: xr.Dataset) -> xr.DataArray | None:
    if "spectrum" in vendor and "background" in vendor:
        sample, background = vendor["spectrum"], vendor["background"]
        grid, own = sample["wavenumber"].values, background[background.dims[-1]].values
        if _within(grid, own).all() and (positions := _positions(own, grid)) is not None:
            return sample / np.where(background.values[positions] > 0, background.values[positions], np.nan)
    return None


def _of_ratio(spectra: xr.Dataset, stored: xr.DataArray) -> Difference | None:
    grid, theirs, *beams = _pairs(spectra, stored, "spectrum", "background")
    if len(beams) < 2:
        return None
    lit = np.isfinite(theirs) & (theirs > 0)
    for beam in beams:
        peaks = np.nan_to_num(beam).max(axis=1, keepdims=True)
        lit &= beam > LIT * peaks.clip(max(np.median(peaks), 0))  # a dead pixel's own peak is noise
    # The vendors' programs limit an absorbance beyond about 3.
    lit &= beams[0] > 1e-3 * beams[1]
    if not lit.any():
        return None
    residual = np.full(lit.shape, np.nan)
    residual[lit] = np.log10(theirs[lit] * beams[1][lit] / beams[0][lit])
    return Difference(grid, residual)
