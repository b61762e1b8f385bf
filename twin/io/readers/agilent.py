"""Cubes of Agilent's imaging spectrometers, with a pipeline that repeats what Resolutions Pro did."""

import re
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import xarray as xr

from twin.core import Array, InputError, register, warn
from twin.io.files import sha256
from twin.io.readers.agilent_file import MAGIC, Image, Tiles, is_settings
from twin.io.readers.reader import Reader, Recording, StoredSpectrum
from twin.measurement.attributes import INPUT_HASHES
from twin.measurement.on_disk import as_stack, as_variable, is_on_disk, left_on_disk
from twin.measurement.stack import concatenated, converted
from twin.measurement.tree import interferograms, measurement_tree, with_coadded
from twin.measurement.vendor_spectra import SINGLE_BEAM, grid_setting, vendor_spectrum

_WINDOWS = {
    "boxcar": "boxcar",
    "triangular": "triangle",
    "happ genzel": "happ_genzel",
    **{f"blackman harris {terms} term": f"blackman_harris_{terms}" for terms in (3, 4)},
    **{f"norton beer {grade}": f"norton_beer_{grade}" for grade in ("weak", "medium", "strong")},
}
_NAMES = {SINGLE_BEAM: "spectrum", **{name: name for name in ("absorbance", "transmittance", "reflectance")}}
_SPECTRA = (".dat", ".dmd", ".dms")
_SHOWN = ("FPA Camera Type", "OpticsMode", "Resolution", "Scans", "Apodization Type", "Background Filename")


@register("agilent")
class AgilentReader(Reader):
    """Agilent imaging cubes: a single tile (.seq), a mosaic (.dmt), or one tile of a mosaic (.drd)."""

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return head.startswith(MAGIC) or is_settings(head)

    @classmethod
    def main_file(cls, path: Path) -> Path:
        image = Image.open(path)
        return image.settings_file if image.is_mosaic else image.siblings.get(f"{image.name}.seq", path)

    def recording(self, path: Path) -> Recording:
        return Recording(np.moveaxis(_checked(_open(path).interferograms()[0]), -1, 0), "V")

    def read(self, path: Path) -> xr.DataTree:
        image = _open(path)
        view, tiles = _view(image)
        self.step(float(np.diff(view["opd"].values).mean()), path)
        nyquist = view.attrs["band"][1]
        vendor, grid, compared = _vendor(image, tiles, nyquist)
        if grid is not None:
            view.attrs["band"] = np.array([grid[0], min(grid[-1], nyquist)])
        groups, pipeline = {"vendor": vendor} if vendor else {}, _pipeline(image, view["opd"].values, grid)
        files = [image.settings_file, *tiles.paths, *compared]
        if found := _background(image, view):
            groups["views/background"], pipeline, files = found[0], [*pipeline, "ratio"], files + found[1]
        hashes = {str(file.resolve()): sha256(file) for file in files}
        return measurement_tree(view, pipeline, groups, **INPUT_HASHES.holding(hashes))

    def spectra(self, path: Path) -> list[StoredSpectrum]:
        image = Image.open(path)
        if (stored := image.spectra()) is None:
            raise InputError("the measurement has no stored spectra (.dat or .dmd)", "Run `twin process` on it first.")
        tiles, wavenumber = stored
        warn(f"{path.name} is an image of {len(tiles.paths) * tiles.side**2} spectra. Their mean is used.")
        mean = np.mean([tiles.tile(file).mean(axis=(0, 1), dtype=float) for file in tiles.paths], axis=0)
        return [StoredSpectrum(wavenumber, "cm^-1", mean, *_quantity(image))]

    def describe(self, path: Path) -> dict[str, str]:
        image = Image.open(path)
        summary = {"Format": f"Agilent {'mosaic' if image.is_mosaic else 'single tile'}"}
        summary |= {label: text for label in _SHOWN if (text := image.setting(label))}
        try:
            if stored := image.spectra():
                span = f"{stored[1][0]:.1f}–{stored[1][-1]:.1f} cm^-1"
                summary["Spectra"] = f"{_quantity(image)[0]}, {_shape(stored[0])}, {span}"
            tiles, info = image.interferograms()
        except InputError as error:
            return summary | {"Note": error.cause}
        return summary | {"Interferograms": _shape(tiles), "Path step": f"{info['PtSep'] * 1e4:.7g} um"}


def for_each_tile(scene: xr.Dataset, view: xr.Dataset) -> xr.Dataset:
    """A mosaic's tiles were all taken by one detector array, so one tile of a view serves each of them."""
    if "tile" not in scene.attrs:
        return view
    side = scene.attrs["tile"]
    if view.attrs.get("tile", side) != side:
        raise InputError(
            f"its tiles are {view.attrs['tile']} pixels wide, and the scene's {side}",
            "Give one that was measured with the scene's pixel aggregation.",
        )
    if not view.sizes.get("y") == view.sizes.get("x") == side:
        return view
    own = view["signal"].variable
    signal = as_stack(own) if is_on_disk(own) or is_on_disk(scene["signal"].variable) else own.values
    for dim in "yx":
        signal = concatenated([signal] * (scene.sizes[dim] // side), own.dims.index(dim))
    repeated = view.drop_vars("signal").isel({dim: np.arange(scene.sizes[dim]) % side for dim in "yx"})
    repeated = repeated.assign_coords({dim: scene[dim] for dim in "yx"})
    return repeated.assign(signal=as_variable(own.dims, signal, own.attrs))


def _view(image: Image) -> tuple[xr.Dataset, Tiles]:
    tiles, info = image.interferograms()
    opd, band = info["PtSep"] * (np.arange(tiles.points) + info["StartPt"]), (0.0, 1 / (2 * info["PtSep"]))
    view = interferograms(_checked(tiles), ["y", "x"], opd, units="V", band=band, max_opd=max(-opd[0], opd[-1]))
    view = left_on_disk(view).assign_attrs(tile=tiles.side, file=image.name)
    return with_coadded(view, image.setting("Scans")), tiles


def _background_name(image: Image) -> str:
    return PureWindowsPath(image.setting("Background Filename")).stem.lower()


def _background(image: Image, scene: xr.Dataset) -> tuple[xr.Dataset, list[Path]] | None:
    """The one that the settings name, and its files, if it lies beside them or, for a mosaic, one folder up."""
    name = f"{_background_name(image)}.seq"
    file = image.siblings.get(name)
    if file is None and image.is_mosaic:
        file = next((f for f in image.settings_file.resolve().parent.parent.glob("*") if f.name.lower() == name), None)
    if file is None or name == f"{image.name}.seq":
        return None
    try:
        view, _ = _view(own := Image.open(file))
        if not view["opd"].equals(scene["opd"]):
            raise InputError("it was measured with another resolution or sampling")
        return for_each_tile(scene, view).assign_attrs(band=scene.attrs["band"]), [file, own.settings_file]
    except InputError as error:
        warn(f"{image.name} names the background {file.name}, which is not used: {error.cause}.")
        return None


def _open(path: Path) -> Image:
    image = Image.open(path)
    if (suffix := path.suffix.lower()) in _SPECTRA:
        other = path.with_suffix(".drd" if suffix == ".dmd" else ".seq")
        right = image.settings_file if image.is_mosaic and suffix != ".dmd" else other
        raise InputError("the file holds no interferogram, only spectra", f"Give {right.name} instead.")
    return image


def _shape(tiles: Tiles) -> str:
    return f"{len(tiles.files) * tiles.side} × {len(tiles.files[0]) * tiles.side} pixels of {tiles.points} points"


def _checked(tiles: Tiles) -> Any:
    for file in tiles.paths:
        if found := tiles.tile(file).first(lambda block: ~np.isfinite(block)):
            y, x, sample = found
            raise InputError(
                f"sample {sample} of the pixel y = {y}, x = {x} in {file.name} is not finite",
                "Copy that file from the instrument again.",
            )
    return tiles.cube()


def _quantity(image: Image) -> tuple[str, str]:
    """The quantity of the stored spectra, and their unit."""
    said = image.quantity()
    return SINGLE_BEAM if said == "response" else said.strip("% "), "%" * ("%" in said)


def _vendor(image: Image, scans: Tiles, nyquist: float) -> tuple[xr.Dataset, Array | None, list[Path]]:
    """The stored spectra, their grid and their files. The interferograms can be processed without them."""
    try:
        if (stored := image.spectra()) is None:
            return xr.Dataset(), None, []
        tiles, grid = stored
        if (tiles.side, len(tiles.paths)) != (scans.side, len(scans.paths)) or not grid[1] < grid[-1] < 1.001 * nyquist:
            raise InputError("they do not fit the interferograms")
    except InputError as error:
        warn(f"The stored spectra of {image.name} are left out, and the whole range is given: {error.cause}.")
        return xr.Dataset(), None, []
    (quantity, units), values = _quantity(image), tiles.cube()
    values = converted(values, _fraction) if units else values
    vendor = vendor_spectrum(_NAMES.get(quantity, "other"), grid, values, "Resolutions Pro", ["y", "x"])
    return left_on_disk(vendor).assign_attrs(background_file=_background_name(image)), grid, tiles.paths


def _fraction(percent: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return percent / 100


def _pipeline(image: Image, opd: Array, grid: Array | None) -> list[Any]:
    """Agilent's automatic choice is Mertz's phase from the whole short side, and a linear ramp."""
    stated, short_side = image.setting("Apodization Type"), int(min(np.sum(opd < 0), np.sum(opd > 0)))
    if (window := _WINDOWS.get(re.sub("[-_ ]+", " ", stated.lower()))) is None:
        window = "blackman_harris_4"
        warn(
            f"The Agilent window {f'{stated!r} is not known here' if stated else 'is not stated'}, so the four-term "
            "Blackman-Harris stands in for it. Choose another with --set apodize.window=NAME."
        )
    for label in ("Phase Correction", "Phase Apodization", "Phase Size"):
        if (choice := image.setting(label)).lower() not in ("", "auto", "mertz"):
            warn(f"The Agilent setting {label} = {choice!r} is not repeated: its automatic choice stands in for it.")
    transform: dict[str, Any] = {"ramp": "smooth" if short_side > 0.45 * len(opd) else "linear"}
    transform |= {"zero_fill": 2} if grid is None else {"grid": grid_setting(grid)}
    return [
        "remove_baseline",
        {"find_zpd": {"method": "stored"}},
        {"mertz": {"window": window, "points": max(2 * short_side, 6)}},
        {"apodize": {"window": window}},
        {"transform": transform},
    ]
