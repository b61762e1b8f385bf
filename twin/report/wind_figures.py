"""The wind in each row or pixel, and how precise it is."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.report.canvas import GHOST, INK, Picture, colour, draw, in_report, legend, panels, picture
from twin.report.summary import metric_data, pipeline_spectra

_PRECISIONS = (
    ("precision_curve", "simulated", {"color": colour(0), "marker": ".", "linestyle": "none"}),
    ("precision_curve_theory", "predicted", {"color": INK}),
    ("photon_limit_curve", "photons alone", {"color": colour(1), "linestyle": "--"}),
)


@in_report(12)
def wind_figures(tree: xr.DataTree) -> Iterator[Picture]:
    for name, spectra in pipeline_spectra(tree).items():
        if "wind" in spectra and spectra["wind"].count() > 1:
            yield _winds(spectra, metric_data(tree, name).get("wind", xr.Dataset()), name)


def _winds(spectra: xr.Dataset, score: xr.Dataset, name: str) -> Picture:
    """Along the pixels of the first frame; or, where there is only one, along the frames."""
    first = spectra[["wind", "wind_uncertainty"]].isel(scan=0, time=0, missing_dims="ignore")
    is_image = first["wind"].size > 1
    wind, doubt = (np.ravel((first if is_image else spectra)[each]) for each in ("wind", "wind_uncertainty"))
    places = first["y"].values if is_image and first["wind"].dims == ("y",) else np.arange(len(wind))

    def curve(key: str) -> np.ndarray:
        return np.broadcast_to(score[key].values, places.shape)

    figure, ((above,), (below,)) = panels((2.2, 1.5), sharex=True)
    if "true_wind" in score:
        draw(above, places, curve("true_wind"), color=GHOST, linewidth=2.6, label="true")
    draw(above, places, wind, color=colour(0), marker=".", linestyle="none", label="measured")
    for key, text, style in _PRECISIONS:
        if key in score:
            draw(below, places, curve(key), label=text, **style)
    if "precision_curve" not in score:
        draw(below, places, doubt, color=colour(0), label="by what the fit leaves")
    above.set_ylabel("Wind (m/s)")
    along = "Frame" if not is_image else "Pixel" if "x" in first.dims else "Row"
    below.set(xlabel=along, ylabel="Precision (m/s)", ylim=(0, None))
    legend(above)
    legend(below)
    which = ", in the first frame" if is_image and spectra["wind"].size > len(wind) else ""
    return picture(figure, f"Wind: {name}", f"Along the line of sight and positive away{which}. Below, its scatter.")
