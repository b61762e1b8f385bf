"""Steps on views that are not interferograms yet: a stream, a stack of frames."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import xarray as xr

from twin.core import InputError
from twin.pipeline.flow import Flow
from twin.pipeline.step import Step

Views = Mapping[str, xr.Dataset]


class RawStep(Step):
    """A step on raw data that are not yet interferograms, such as a stream or a stack of frames.

    Such steps stand first in a pipeline, and the last of them gives interferograms. A variable that `twin.finding` made
    goes into the result. A step that scales the variance of a sample gives its views the attribute `noise_gain`, such
    as 1/4 for the mean of four rows. The predicted noise then follows it.

    Examples
    --------
    >>> @twin.register("invert")
    ... class Invert(twin.RawStep):
    ...     def convert(self, views, calibration):
    ...         flipped = {name: view["signal"].copy(data=-view["signal"].values) for name, view in views.items()}
    ...         return {name: view.assign(signal=flipped[name]) for name, view in views.items()}
    >>> spectra = twin.process(twin.simulate("tolerance_study"), ["invert", "remove_baseline", "transform"])
    """

    before: ClassVar[tuple[str, ...]] = ("baseline", "zpd", "phase", "window", "spectrum")

    def outline(self, views: Views, calibration: Views) -> Views:
        """Return the shapes that `convert` will give for these `views` and `calibration`, without reading a signal.

        Override it if the step changes the shapes, so that `twin check` can go on. Raise `InputError` if the step
        cannot work.
        """
        return views

    @abstractmethod
    def convert(self, views: Views, calibration: Views) -> Mapping[str, xr.Dataset | Flow]:
        """Process the raw data of all views.

        Parameters
        ----------
        views : dict of xarray.Dataset
            The data of the scene, under "scene", and of each further view, under its name.
        calibration : dict of xarray.Dataset
            The calibration data, by name.

        Returns
        -------
        dict
            The new dataset of each view. The last raw step may give a `Flow` instead, which makes its records only when
            they are needed.
        """

    def _followed_by(self, step: Step) -> "RawStep":
        """The same step, which may leave out work whose result the next `step` replaces."""
        return self

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        raise InputError(f"`{self.name}` works on the raw data", "Move it to the start of the pipeline.")
