"""What Dask's workers are asked to do for a sweep."""

import threading
import warnings

from twin.core import Array, muted
from twin.core.notices import TwinWarning
from twin.studies.cluster.serialize import to_wire
from twin.studies.sweeps.job import Job
from twin.studies.sweeps.outcomes import Outcomes
from twin.studies.sweeps.points import Bench

MAX_SENT = 5e8  # bytes of a measurement; a larger one is simulated again by each worker that needs it

_thread = threading.local()


def _bench(job: Job) -> Bench:
    bench: Bench | None = getattr(_thread, "bench", None)
    if bench is None or bench.job is not job:
        with muted():
            job.variants.parse({})  # builds the validators, so that the first point's time is typical
        bench = _thread.bench = Bench(job)
    return bench


def work(job: Job, points: Array, sent: bytes | None = None) -> Outcomes:
    return _bench(job).work(points, sent)


def share(job: Job, group: int) -> bytes | None:
    """One measurement, for the tasks on any worker that process it."""
    with warnings.catch_warnings(action="ignore", category=TwinWarning):
        simulation = _bench(job).simulations(group).get("", "")  # several bands are not sent
    if isinstance(simulation, str) or simulation.few or simulation.measurement.nbytes > MAX_SENT:
        return None
    return to_wire((simulation.measurement, simulation.warnings))
