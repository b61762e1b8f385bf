"""What the phase corrections left, and the all-pass filters that they designed."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from twin.report.canvas import GHOST, WAVENUMBER_LABEL, Picture, colour, draw, in_report, legend, panels, picture
from twin.report.summary import pipeline_spectra, scores_with

LINEAR_BELOW = 0.01  # degrees


@in_report(52)
def residual_phase_figure(tree: xr.DataTree) -> Iterator[Picture]:
    if not (scores := scores_with(tree, "residual_phase", "phase")):
        return
    figure, ((axes,),) = panels((2.6,))
    for index, name, score in scores:
        draw(axes, score["wavenumber"].values, score["phase"].values, color=colour(index), label=name)
    axes.set_yscale("symlog", linthresh=LINEAR_BELOW)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel=WAVENUMBER_LABEL, ylabel="Phase left (°)")
    legend(axes)
    caption = (
        "The angle between the corrected spectrum and the real axis, at a low resolution. It is shown where the "
        f"spectrum exceeds 1 % of its peak. The scale is linear within ±{LINEAR_BELOW}°, and logarithmic beyond."
    )
    yield picture(figure, "Residual phase", caption)


@in_report(54)
def allpass_figure(tree: xr.DataTree) -> Iterator[Picture]:
    designed = {}
    for index, (name, spectra) in enumerate(pipeline_spectra(tree).items()):
        if "allpass_error" in spectra and spectra["allpass_error"].notnull().any():
            designed[name] = index, spectra.isel(filter=int(np.nanargmax(spectra["allpass_error"].values)))
    if not designed:
        return
    figure, ((plane, progress),) = panels((2.9,), (1, 1.9))
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
    plane.plot(circle.real, circle.imag, color=GHOST)
    for name, (index, worst) in designed.items():
        plane.plot(worst["allpass_poles_real"], worst["allpass_poles_imaginary"], "x", color=colour(index))
        curve = np.maximum(worst["allpass_convergence"].values, 1e-9)
        title = f"{name}: order {worst['allpass_order']:.0f}, delay {worst['allpass_delay']:.0f}"
        progress.semilogy(curve, color=colour(index), label=f"{title}, {worst['allpass_error']:.2g}°")
    plane.set(aspect="equal", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), xlabel="Real part", ylabel="Imaginary part")
    progress.set(xlabel="Iteration", ylabel="Largest phase left (°)")
    progress.yaxis.set_major_formatter("{x:g}")
    progress.yaxis.set_minor_formatter("")
    legend(progress)
    caption = (
        "The poles of the filter, and its error at each iteration of the design. A filter is stable if its poles lie "
        "inside the unit circle. If there are several filters, the one with the largest error is shown."
    )
    yield picture(figure, "All-pass filters", caption)
