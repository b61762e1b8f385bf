"""Whether the fringes are as `doppler_wind` takes them."""

from collections.abc import Mapping

import numpy as np

from twin.core import Array, warn
from twin.numerics.misfit import SURE

MATTERS = 1e-3  # rad of phase, from which a fault gets a warning
JUDGED = (
    *("is_seen", "turns", "lamp_turn", "misfit", "wind_per_radian", "wind_uncertainty"),
    *("apart", "apart_by_scene", "apart_by_zero"),
)


def judge(found: dict[str, Array], *, has_reference: bool) -> None:
    """Warn of what makes the winds doubtful, and widen their uncertainty. The arrays `found` are (pixels, scans)."""
    seen = found["is_seen"]
    if not seen.all():
        warn(
            f"doppler_wind: {_some(~seen)} no fringes above the noise, so the wind is missing there. The line"
            + " or the reference" * has_reference
            + " is too faint, or too wide for this path, or further from `expected` than the instrument resolves."
        )
    if (wrapped := found["turns"] != 0).any():
        warn(
            f"doppler_wind: {_some(wrapped)} a phase that has wrapped. Its whole turns were counted from the fringes' "
            f"frequency, and each is {2 * np.pi * found['wind_per_radian'][wrapped].mean():.4g} m/s. If the velocity "
            "is that large, give it roughly as `expected`. If not, the instrument has drifted."
        )
    if has_reference and (far := seen & (np.abs(found["lamp_turn"]) > 0.8 * np.pi)).any():
        warn(
            f"doppler_wind: {_some(far)} a reference line that has drifted by nearly half a fringe. Beyond that, a "
            "part of the drift stays in the wind. Take `zero_wind` closer in time."
        )
    if (poor := seen & (found["misfit"] > MATTERS)).any():
        worst = (found["misfit"] * found["wind_per_radian"])[poor].max()
        warn(
            f"doppler_wind: {_some(poor)} fringes that differ from those of `zero_wind` by more than a phase. Two "
            "lines overlap, or the flat field or the distortion has changed. The wind may be off by about "
            f"{worst:.2g} m/s."
        )
    if (apart := _disagreement(found)).any():
        error = apart * found["wind_per_radian"]
        found["wind_uncertainty"] = np.hypot(found["wind_uncertainty"], error)
        remedy = "" if has_reference else " To remove a drift, give a lamp's line as `reference`."
        warn(
            f"doppler_wind: the fringes' phase and their frequency give winds that differ by up to {error.max():.3g} "
            f"m/s. The path has drifted since `zero_wind`, or another line lies close by.{remedy}"
        )


def _some(chosen: Array) -> str:
    if chosen.size == 1:
        return "the record has"
    return f"{chosen.sum()} of the {chosen.size} records {'has' if chosen.sum() == 1 else 'have'}"


def _disagreement(found: Mapping[str, Array]) -> Array:
    """In rad, between the two measures of the wind, where noise does not explain it: in a record, or in their mean."""
    seen = found["is_seen"]
    apart, by_scene, by_zero = (np.where(seen, found[f"apart{end}"], 0.0) for end in ("", "_by_scene", "_by_zero"))
    variance = by_scene**2 + by_zero**2 + (MATTERS / 100) ** 2
    own = np.abs(apart) * (apart**2 > variance * (SURE**2 + 2 * np.log(apart.size)))
    share = seen / variance / max((seen / variance).sum(), 1e-300)
    mean = abs((share * apart).sum())
    # The scans of a pixel share the noise of its `zero_wind`.
    doubt = np.sqrt(((share * by_scene) ** 2).sum() + ((share * by_zero).sum(axis=1) ** 2).sum())
    worst = np.maximum(own, mean * (mean > SURE * doubt) * seen)
    return np.asarray(worst * (worst > 2 * MATTERS))  # the frequency also suffers more from a distortion
