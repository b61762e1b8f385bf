"""The pipeline that repeats what OPUS did, from a file's parameters. The rules are inferred from files."""

import math
from collections.abc import Sequence
from typing import Any

import xarray as xr

from twin.core import Array, names, warn
from twin.core.units import format_quantity
from twin.io.readers.opus_file import Parameters, damaged
from twin.measurement.attributes import VENDOR_PARAMETERS
from twin.measurement.vendor_spectra import grid_setting

WINDOWS = {
    "BX": "boxcar",
    "TR": "triangle",
    "HG": "happ_genzel",
    "B3": "blackman_harris_3",
    "B4": "blackman_harris_4",
    "NBW": "norton_beer_weak",
    "NBM": "norton_beer_medium",
    "NBS": "norton_beer_strong",
}
RESOLUTION = 0.9  # OPUS states a resolution as 0.9/L


def number(parameters: Parameters, key: str, default: float | None = None) -> float:
    value = parameters.get(key, default)
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise damaged(f"its parameter {key.upper()} is missing or not a number")
    return float(value)


def linearization(parameters: Parameters) -> list[float]:
    """The coefficients of y, y², ... in NLA·(y + NLB·y²)."""
    if parameters.get("nli") != 1:
        return [1.0]
    if "nla" not in parameters or "nlb" not in parameters:
        warn(
            "The OPUS file asks for a correction of the nonlinearity (NLI), and lacks its coefficients (NLA, NLB) "
            "for the sample or the background, which is left uncorrected. For a nonlinear detector, start the "
            "pipeline with `linearize: {estimate: true}`."
        )
        return [1.0]
    gain = number(parameters, "nla")
    return [gain, gain * number(parameters, "nlb")]


def with_right_linearization(view: xr.Dataset) -> xr.Dataset:
    """A stored view for processing again. Release 0.1.0 stored NLB as the coefficient of y², without the factor NLA."""
    if view.sizes.get("power") != 2 or "vendor_parameters" not in view.attrs:
        return view
    gain, square = view["linearization"].values.tolist()
    if gain == 1 or not square or VENDOR_PARAMETERS.of(view).get("NLB") != str(square):
        return view
    warn("This result of release 0.1.0 has a wrong coefficient of OPUS's nonlinearity. The right one is used now.")
    return view.assign(linearization=view["linearization"].copy(data=[gain, gain * square]))


def opus_pipeline(parameters: Parameters, views: Sequence[xr.Dataset], grid: Array | None) -> list[Any]:
    """`views` are the scene and then any background; `grid` is the stored spectrum's, in cm⁻¹."""
    window = WINDOWS.get(parameters.get("apf", ""))
    if window is None:
        window = "boxcar"
        warn(
            f"The OPUS window APF={parameters.get('apf')} is not known here, so a boxcar stands in for it. "
            "Choose another with --set apodize.window=NAME."
        )
    mode = str(parameters.get("phz", "ML"))
    if mode.removesuffix("P") not in ("ML", "SM", "PW"):
        warn(f"The OPUS phase mode PHZ={mode} cannot be repeated from the file, so Mertz's stands in for it.")
    short_side = min(min(-view["opd"].values[0], view["opd"].values[-1]) for view in views)
    phase_reach = min(RESOLUTION / max(number(parameters, "phr", 32), 1e-6), short_side)
    mertz = {"window": window, "signed": mode.startswith("SM")}
    transform: dict[str, Any] = {"ramp": "smooth"}
    if phase_reach > 0:
        mertz["resolution"] = format_quantity(1 / phase_reach, names.WAVENUMBER)
        if str(parameters.get("aqm")).startswith("S"):
            transform = {"ramp": "quintic", "ramp_reach": format_quantity(phase_reach, "cm")}
    if grid is None:
        # OPUS counts its zero filling from twice the spacing that `transform` does.
        filling = str(parameters.get("zff", "2"))
        transform["zero_fill"] = max(int(filling) // 2, 1) if filling.isdecimal() and len(filling) < 5 else 1
    else:
        transform["grid"] = grid_setting(grid)
    has_ratio = len(views) == 2 and views[0].sizes.get("channel") == views[1].sizes.get("channel")
    return [
        *(["linearize"] if any(view.sizes["power"] > 1 for view in views) else []),
        "remove_baseline",
        {"find_zpd": {"method": "stored"} if len(mode) == 3 else {"subsample": False}},
        "magnitude" if mode.startswith("PW") else {"mertz": mertz},
        {"apodize": {"window": window}},
        {"transform": transform},
        "coadd",
        *(["ratio"] if has_ratio else []),
    ]
