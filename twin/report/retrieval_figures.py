"""What a gas retrieval has fitted, and what it has left."""

from collections.abc import Iterator

import xarray as xr

from twin.report.canvas import GHOST, WAVENUMBER_LABEL, Picture, colour, draw, in_report, label, legend, panels, picture
from twin.report.summary import scores_with


@in_report(18)
def retrieval_figures(tree: xr.DataTree) -> Iterator[Picture]:
    for index, name, score in scores_with(tree, "gas_retrieval", "fit"):
        windows = {"": score.attrs["molecule"]} | ({"oxygen_": "O2"} if "oxygen_fit" in score else {})
        figure, axes = panels((2.0, 1.1), (1,) * len(windows), sharex="col")
        for (above, below), (prefix, molecule) in zip(axes.T, windows.items(), strict=True):
            wavenumber, data, fit = (score[prefix + each].values for each in ("wavenumber", "data", "fit"))
            draw(above, wavenumber, fit, color=GHOST, linewidth=2.6, label="fit")
            draw(above, wavenumber, data, color=colour(index), linewidth=0.7, label="data")
            draw(below, wavenumber, (data - fit) / abs(fit).max(), color=colour(index), linewidth=0.7)
            above.set_title(molecule)
            below.set_xlabel(WAVENUMBER_LABEL)
        units = score["data"].attrs["units"]
        axes[0, 0].set_ylabel(label("Transmittance" if "transmittance" in tree[name] else "Spectrum", units))
        axes[1, 0].set_ylabel("Residual / peak")
        legend(axes[0, 0])
        caption = (
            "The data are the mean of all scans and pixels. If the residual follows the lines, the model has the wrong "
            "line shape or wavenumber scale."
        )
        if "detection_limit" in score and "residual" not in score:  # only a fit to noisy data has a `residual`
            caption += " The noise is predicted, so this fit is to the spectrum without noise."
        yield picture(figure, f"Gas retrieval: {name}", caption)
