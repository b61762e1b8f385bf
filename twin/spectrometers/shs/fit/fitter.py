"""The part of a spatial heterodyne spectrometer in `twin fit`: the flats, then the laser scan, then the scene."""

import numpy as np
import xarray as xr

from twin.core import SCENE, InputError, blame, register, warn
from twin.spectrometers.shs.fit import scene
from twin.spectrometers.shs.fit.flats import Pixels, flats_noise, record_pixels
from twin.spectrometers.shs.fit.fringes import fit_fringes, lines_of, record_fringes, widen_fringes
from twin.spectrometers.shs.raw_data import path_of, rows_of
from twin.spectrometers.shs.setup import ShsSetup
from twin.spectrometers.shs.steps.frames import as_interferograms
from twin.spectrometers.shs.steps.laser_scan import MISFIT, fit_scan, line_drift
from twin.studies.fitting.design_fit import CLEAR, DesignFitter
from twin.studies.fitting.draft import Draft, pixel_table
from twin.studies.fitting.evidence import Evidence
from twin.studies.fitting.sample_noise import record_noise, without_noise

NO_FLATS = "Give --calibration flats=FILE: a lamp through each arm alone, and a frame without light."
NO_SCAN = "Give --calibration laser_scan=FILE, and its lines as `calibration_data.laser_scan.at` of the instrument."
STALE = "The Littrow wavenumber is that of the laser scan. Only a `reference_line` shows how far it has drifted since."


def _as_stated(data: xr.Dataset, view: xr.Dataset, setup: ShsSetup) -> xr.Dataset:
    """Calibration frames with the figures of the nominal instrument."""
    frames, along = data["signal" if "signal" in data else "dark"], view["signal"].dims[-1]
    if frames.shape[-1] != setup.samples or frames.sizes.get("y", 1) > setup.elements[0]:
        raise InputError(
            f"its frames have the shape {frames.shape[-2:]}, and the instrument's {setup.elements}",
            "Take the scene and the calibration data with one instrument.",
        )
    return data.rename({frames.dims[-1]: along}).assign_coords({along: view[along]}).assign_attrs(view.attrs)


@register("shs")
class ShsFitter(DesignFitter):
    def estimate(self, evidence: Evidence, draft: Draft) -> None:
        setup, view = ShsSetup.of(evidence.setup), evidence.views[SCENE]
        if getattr(evidence.instrument, "opd_offset", 0):
            raise InputError(
                "a Doppler asymmetric instrument has no fit yet",
                "Use `doppler_wind` with a view `zero_wind`.",
                keys=("instrument", "opd_offset"),
            )
        opd, data = path_of(view), {}
        for name in {"flats", "laser_scan", "reference_line"} & set(evidence.calibration):
            with blame("calibration", name):
                data[name] = _as_stated(evidence.calibration[name], view, setup)
        pixels = Pixels.of(data["flats"]) if "flats" in data else Pixels.even(setup.elements)
        draft.basis += [name for name in ("flats", "laser_scan") if name in data]
        if "laser_scan" in data and "reference_line" not in data:
            draft.unwatched.append(STALE)
        surface, lasers, drift = None, None, None
        if "laser_scan" in data:
            with blame("calibration", "laser_scan"):
                start = fit_scan(
                    as_interferograms(data["laser_scan"], data.get("flats")), is_offset_free="flats" not in data
                )
                pixels = pixels if "flats" in data else Pixels.even(setup.elements, start.offset)
                lines = lines_of(data["laser_scan"], pixels, opd, setup)
                surface, lasers = fit_fringes(draft, start, lines, opd, setup)
                if "reference_line" in data:
                    drift = line_drift(start.surface, as_interferograms(data["reference_line"], data.get("flats")))
                record_fringes(draft, surface, opd, drift, setup)
            if (read := len(rows_of(data["laser_scan"]))) < setup.elements[0]:
                draft.undetermined["the fringes of the outer rows"] = (
                    f"The laser scan holds the {read} middle rows, and their surface serves all."
                )
        else:
            draft.undetermined["Littrow, the dispersion, the phase surface and the visibility"] = NO_SCAN
            warn(f"Without a laser scan, the twin has the nominal fringes. {NO_SCAN}")

        draft.level, draft.scans = scene.level(view, pixels), view.sizes["scan"]
        rows = scene.Rows(view, pixels, opd, setup)
        scatters = [found for each in evidence.views.values() if (found := scene.between_frames(each, pixels))]
        most = np.sqrt(scatters[0].variance.mean()) if scatters else np.inf
        noise = flats_noise(data["flats"], most) if "flats" in data else (0.0, 0.0)
        pattern = _pattern(data["flats"], noise, draft.level) if "flats" in data else 0.0
        if draft.scans == 1 and (single := rows.scatter(surface, drift or 0.0, pattern)):
            scatters.insert(0, single)
            draft.notes.append("The scene has one frame, so any fixed pattern that the flats lack counts as noise.")
        if "flats" in data:
            record_pixels(draft, data["flats"], noise, setup.units)
        else:
            draft.undetermined["the flat field, the dark frame and bad pixels"] = NO_FLATS
            if pixels.dark.any():
                meaning = "dark frame: the camera's offset, from the laser's lines of different brightness"
                doubt = MISFIT / 3 * float(np.median(start.levels))  # a less certain one is not taken
                draft.put("dark_frame.table", pixel_table(pixels.dark, doubt, 0.0, setup.units, "offset", meaning))
        if not scatters:
            without_noise(draft, "Light fills all frequencies of the one frame. Give two or more frames.")
            return
        variance = record_noise(draft, scatters, setup.units, lasers)
        if surface and (check := rows.check(surface, drift or 0.0, variance, pattern)):
            draft.checks.append(check)
            widen_fringes(draft, check.misfit * (check.left > CLEAR * check.noise), setup)


def _pattern(flats: xr.Dataset, noise: tuple[float, float], level: float) -> float:
    """The variance that the flats' `noise` leaves in a corrected pixel at this `level`."""
    share = level / float(np.median(flats["arm_a"] + flats["arm_b"] - 2 * flats["dark"]))
    return float(2 * (share * noise[0]) ** 2 + ((1 - 2 * share) * noise[1]) ** 2)
