"""For instrument types whose detector does not take one sample at each path difference."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import xarray as xr

from twin.core import Array
from twin.models.setup import Samples, Session


class Camera(ABC):
    """The detector of an instrument type in which one detector element sees several path differences.

    It makes the records from the signals at the paths that `Instrument.samples` gives. There may be far fewer paths
    than samples. Return one from `Instrument.camera`, with `expose`, `detected` and `truth`.
    """

    @abstractmethod
    def expose(self, signals: Array, mixing: Array | None, at: Samples) -> Array:
        """Make the records from the signals at the paths.

        Parameters
        ----------
        signals : numpy.ndarray
            The signal of each component of the scene, as (components, records or 1, paths).
        mixing : numpy.ndarray or None
            The share of the first components in each pixel of the scene, as (components, y, x). The other components
            fill the field. If it is None, they all do.
        at : Samples
            The block of records.

        Returns
        -------
        numpy.ndarray
            The optical signal, which broadcasts to (records, samples).
        """

    @abstractmethod
    def detected(self, at: Samples) -> Samples:
        """Return the records of `at` with an entry for each detector sample. The effects on the signal get these."""

    def sampled_by(self, samples: Callable[..., Samples]) -> "Camera":
        """The same camera under a schedule, for its `truth`. `samples` takes the place of `Instrument.samples`."""
        return self

    @abstractmethod
    def truth(self, session: Session, scans: int) -> xr.Dataset:
        """The true geometry in so many `scans` of the scene in this `session`. It is stored as `truth/camera`."""
