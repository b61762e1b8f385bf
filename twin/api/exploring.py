"""Looking through a sweep."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from twin.core import InputError
from twin.io.sweep_file import STORE, read_sweep

if TYPE_CHECKING:
    from twin.studies.explorer.panel import Explorer

PICTURES = "explore"


def explore(
    sweep: xr.Dataset | str | Path,
    field: str | None = None,
    x: str | None = None,
    y: str | None = None,
    at: Mapping[str, Any] | None = None,
    *,
    style: str | None = None,
    log: bool | None = None,
    maximize: bool | None = None,
) -> "Explorer":
    """Choose a slice through a sweep, to look at it or to save it as a picture.

    The choices that you leave out are made so that the slice passes through the optimum.

    Parameters
    ----------
    sweep : xarray.Dataset, str or Path
        A whole sweep, as `sweep` or `open_sweep` returned it, or the folder of one.
    field : str, optional
        The METRIC.FIELD to show.
    x, y : str, optional
        The axes of the sweep along which it is plotted. `y` may be "none".
    at : dict, optional
        The value at which each other axis is held. "all" averages over that axis.
    style : {"map", "surface", "curves"}, optional
        The kind of plot.
    log : bool, optional
        Whether the field has a logarithmic scale. By default it has one if its values span decades.
    maximize : bool, optional
        Whether a larger value of the field is better.

    Returns
    -------
    Explorer
        `show()` opens the control panel, `save()` writes a picture, and `values` holds the numbers.

    Examples
    --------
    >>> grid = {"sweep": {"grid": {"acquisition.scans": [1, 4]}}}
    >>> sweep = twin.sweep("tolerance_study", overrides=grid, workers=0)
    >>> twin.explore(sweep, "spectral_error.rms", x="acquisition.scans").values.shape
    (2,)
    """
    from twin.studies.explorer.panel import Explorer

    folder = Path(PICTURES)
    if not isinstance(sweep, xr.Dataset):
        path = Path(sweep)
        sweep, folder = read_sweep(path), (path if (path / STORE).is_dir() else path.parent) / PICTURES
    if "twin_sweep_format" not in sweep.attrs or "pipeline" not in sweep.dims:
        raise InputError("this is not a whole sweep", "Give what twin.sweep or twin.open_sweep returned.")
    return Explorer(sweep, folder).choose(field, x, y, at, style=style, log=log, maximize=maximize)
