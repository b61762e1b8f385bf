"""The files of a comparison: the twin's record, and the measurements in the order of their dates."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr

from twin.core import InputError, warn
from twin.io.files import read_text, require_format, sha256
from twin.io.readers.reader import companions
from twin.io.result_file import measurement_file
from twin.measurement.attributes import VENDOR_PARAMETERS
from twin.studies.fitting.folder import FIT_FORMAT, RECORD, folder_of
from twin.studies.fitting.signature import SIGNATURE_FORMAT, Signature, StoredTwin

MOST_FILES = 2000
NO_DATA = (".html", ".json", ".md", ".pdf", ".png", ".jpg", ".log", ".py", ".yaml", ".yml")
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?:[-_T ]?(\d\d)[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d))?)?(?!\d)"
)


def open_twin(path: Path) -> StoredTwin:
    """What `twin fit` wrote beside the instrument file `path`."""
    read_text(path, 10**8)
    if not (file := folder_of(path) / RECORD).is_file():
        raise InputError(
            f"this is no twin, since {file.parent.name}/{RECORD} is not beside it",
            "Give the file that `twin fit` wrote first, and keep its folder with it.",
            place=str(path),
        )
    try:
        record = json.loads(read_text(file, 10**8))
        require_format("twin", record["format"], FIT_FORMAT, file)
        if stored := record.get("signature"):
            require_format("twin's signature", stored["format"], SIGNATURE_FORMAT, file)
        signature, written = Signature.read(stored) if stored else None, record["files"].get(path.name)
        dict(record["parameters"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError("the twin's record is damaged", "Fit the twin again.", place=str(file)) from None
    if signature and written != sha256(path):
        warn(f"{path.name} was edited after its fit. The comparison is with the fit, and ignores the edits.")
    return StoredTwin(path.name, record, signature, path)


def _natural(path: Path) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name.lower())]


def files_in(folder: Path) -> list[Path]:
    """The measured files and the results in a `folder`, in the order of their names."""
    entries = sorted((each for each in folder.iterdir() if not each.name.startswith(".")), key=_natural)
    found = [each for each in entries if measurement_file(each).is_file() and each.suffix.lower() not in NO_DATA]
    if not 0 < len(found) <= MOST_FILES:
        raise InputError(
            f"the folder holds {len(found) or 'no'} measured files",
            f"Give a folder with 1 to {MOST_FILES} files. Subfolders are read only if they hold a result.nc.",
            place=str(folder),
        )
    further = companions(found)
    return [each for each in found if each not in further]


def _dates(name: str, measurement: xr.DataTree) -> Iterator[np.datetime64]:
    if "raw" in measurement.children:
        with suppress(ValueError, OverflowError):  # OPUS states when it began, in seconds since 1970
            if 1e8 < (began := float(VENDOR_PARAMETERS.of(measurement["raw"]).get("SRT", 0))) < 1e10:
                yield np.datetime64(round(began), "s")
    for found in _DATE.finditer(name):
        with suppress(ValueError):
            year, month, day, hour, minute, second = (int(part or 0) for part in found.groups())
            yield np.datetime64(datetime(year, month, day, hour, minute, second), "s")


def date_of(name: str, measurement: xr.DataTree) -> np.datetime64 | None:
    """When the `measurement` was made: as its file states, or else as its `name` does, such as 2025-03-14_0930."""
    return next(_dates(name, measurement), None)
