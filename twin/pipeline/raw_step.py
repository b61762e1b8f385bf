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
    """Turns the datasets of all views into new ones. Such steps stand first, and the last one gives interferograms.

    A variable with the attribute `finding` goes into the result, and so does the attribute `noise_gain`: the factor
    by which these steps changed the variance of a sample.
    """

    before: ClassVar[tuple[str, ...]] = ("baseline", "zpd", "phase", "window", "spectrum")

    def outline(self, views: Views, calibration: Views) -> Views:
        """What `convert` will give, as far as that is known without reading a signal. Raises if it cannot work."""
        return views

    @abstractmethod
    def convert(self, views: Views, calibration: Views) -> Mapping[str, xr.Dataset | Flow]:
        """The last such step may give a Flow, which makes its records only when they are asked for."""

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        raise InputError(f"`{self.name}` works on the raw data", "Move it to the start of the pipeline.")
