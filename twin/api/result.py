"""The outcome of a run."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from twin.core import choices, require_memory
from twin.core.scratch import clear_stale
from twin.core.version import METRICS_FORMAT
from twin.core.writing import writing
from twin.io.result_file import measurement_of, pipeline_names, read_tree
from twin.io.result_store import find_store, read_store
from twin.io.writers.envi import envi_files
from twin.io.writers.jcamp import jcamp_files
from twin.io.writers.ownership import report_name
from twin.io.writers.result_folder import RESULT, spectrum_csv, wind_csv, write_folder
from twin.measurement.attributes import CUBE_SAMPLE, REQUIREMENTS, WARNINGS
from twin.measurement.bands import by_band, file_stem
from twin.measurement.display import Display
from twin.report.answer import text_summary
from twin.report.forked import ordered_report
from twin.report.notebook import framed
from twin.report.summary import metric_fields


def file_names(
    pipelines: Mapping[str, Any] | list[str], folder: Path, *, report: bool = True, csv: bool = True
) -> list[str]:
    """The files of these `pipelines` that stand beside the `result.nc` of `folder`, with or without `report`, `csv`."""
    with writing(folder):
        pages = [report_name(folder, "run")] if report else []
    return ["metrics.json", *pages, *(f"{file_stem(name)}.csv" for name in pipelines if csv)]


class Result:
    """A measurement with its spectra and their metrics, as `run`, `evaluate` and `open_result` return it.

    `result["mertz"]` is the `xarray.Dataset` of the pipeline `mertz`. Any other group of the tree can be named so too,
    such as `result["raw"]`. A loop over the result gives the names of its pipelines. Printing it gives the summary, and
    a notebook shows its report.

    Parameters
    ----------
    tree : xarray.DataTree
        All groups of the result.

    Examples
    --------
    >>> result = twin.run("tolerance_study")
    >>> list(result)
    ['mertz']
    >>> result.metrics["mertz"]["line_fit"]["center"]["units"]
    'cm^-1'
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self.tree = tree
        """All groups as one `xarray.DataTree`, as `result.nc` holds them."""

    @property
    def name(self) -> str:
        """The name of the scenario or of the measured file."""
        return str(self.tree.attrs.get("name", "measurement"))

    @property
    def measurement(self) -> xr.DataTree:
        """The measurement as an `xarray.DataTree`, which `process` and `evaluate` can process again."""
        return measurement_of(self.tree)

    @property
    def spectra(self) -> dict[str, xr.Dataset]:
        """The `xarray.Dataset` of each pipeline, by its name. With bands, the name is PIPELINE/BAND."""
        return {name: self[name] for name in pipeline_names(self.tree)}

    @property
    def bands(self) -> dict[str, "Result"]:
        """The result of each band on its own, by name. It is empty for an instrument without `bands`."""
        return {name: type(self)(tree) for name, tree in by_band(self.tree).items()}

    @property
    def metrics(self) -> dict[str, dict[str, dict[str, dict[str, Any]]]]:
        """The numbers of all metrics. `metrics[pipeline][metric][field]` is `{"value": ..., "units": ...}`."""
        return {
            pipeline: {
                metric: {name: {"value": float(field), "units": field.attrs["units"]} for name, field in fields.items()}
                for metric, fields in metric_fields(self.tree, pipeline).items()
            }
            for pipeline in pipeline_names(self.tree)
        }

    @property
    def warnings(self) -> list[str]:
        """The warnings of the run, as a list of texts."""
        return WARNINGS.of(self.tree)

    @property
    def requirements(self) -> list[dict[str, Any]]:
        """A list with a dictionary for each requirement and pipeline.

        Its keys are `pipeline`, `name`, `value`, `units`, `min` or `max`, and `passed`.
        """
        return REQUIREMENTS.of(self.tree)

    @property
    def passed(self) -> bool:
        """Whether every requirement is met. It is true if there are none."""
        return all(requirement["passed"] for requirement in self.requirements)

    def __getitem__(self, group: str) -> xr.Dataset:
        try:
            node = self.tree[group]
        except KeyError:
            raise KeyError(f"The result has no group '{group}'. {choices(group, self.tree.children)}") from None
        if node.children and not node.variables and (inner := [name for name in self if name.startswith(f"{group}/")]):
            raise KeyError(f"'{group}' has a result for each band. Choose from: {', '.join(inner)}.")
        return node.to_dataset()

    def __iter__(self) -> Iterator[str]:
        return iter(pipeline_names(self.tree))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return framed(self.report())

    def summary(self, *, details: bool = False, width: int = 120) -> str:
        """Return the verdict and the main numbers, as the terminal shows them.

        Parameters
        ----------
        details : bool, optional
            Whether every field of every metric follows, beside its theoretical value.
        width : int, optional
            The width in characters. A table that would be wider leaves out the names of its fields.

        Returns
        -------
        str
            The text.
        """
        return text_summary(self.tree, details=details, width=width)

    def report(self) -> str:
        """Return the report as the text of one self-contained HTML page."""
        if page := ordered_report(self.tree):
            return page
        from twin.report.page import render_report

        return render_report(self.tree)

    def save(self, folder: str | Path, *, jcamp: bool = False, report: bool = True, csv: bool = True) -> Path:
        """Write `result.nc`, `metrics.json`, `report.html` and a CSV file for each pipeline.

        Either all files are written, or none. A cube also gets an ENVI file. An input or an edited file is never
        replaced.

        Parameters
        ----------
        folder : str or Path
            The folder for the files. If it holds the result of another input, that result moves to `earlier-N`.
        jcamp : bool, optional
            Whether each spectrum, transmittance and absorbance is also saved as JCAMP-DX.
        report, csv : bool, optional
            False leaves out the report, or the CSV files of the spectra. `result.nc` holds all their numbers.

        Returns
        -------
        Path
            The folder.
        """
        texts = self._texts(self.spectra, Path(folder), report=report, csv=csv)
        others = {**envi_files(self.spectra, self.name), **(jcamp_files(self.spectra, self.name) if jcamp else {})}
        write_folder(Path(folder), self.tree, {**texts, **others})
        return Path(folder)

    def _texts(
        self, spectra: Mapping[str, xr.Dataset], folder: Path, *, report: bool = True, csv: bool = True
    ) -> dict[str, str]:
        judged = {"requirements": self.requirements} if self.requirements else {}
        metrics = json.dumps({"format": METRICS_FORMAT, "pipelines": self.metrics, **judged}, indent=1, allow_nan=False)
        tables = [spectrum_csv(each, Display.of(self.tree)) for each in spectra.values() if csv]
        contents = [f"{metrics}\n", *([self.report()] if report else []), *tables]
        winds = {f"{file_stem(name)}.wind.csv": wind_csv(self[name]) for name in self if "wind" in self[name]}
        return dict(zip(file_names(list(self), folder, report=report, csv=csv), contents, strict=True)) | winds


class StoredResult(Result):
    """A result whose cubes stay in `result.zarr`, as Dask arrays."""

    def report(self) -> str:
        from twin.studies.cubes.sample_pixels import sampled

        return Result(sampled(self.tree)).report()

    def save(self, folder: str | Path, *, jcamp: bool = False, report: bool = True, csv: bool = True) -> Path:
        """As `result.nc`, which takes the whole of it into memory."""
        require_memory(2 * self.tree.nbytes, "saving this cube as result.nc", "Copy the folder that holds result.zarr.")
        self.tree = self.tree.compute()
        return super().save(folder, jcamp=jcamp, report=report, csv=csv)

    def _texts(
        self, spectra: Mapping[str, xr.Dataset], folder: Path, *, report: bool = True, csv: bool = True
    ) -> dict[str, str]:
        texts = super()._texts(spectra, folder, report=report, csv=csv)
        samples = {band: CUBE_SAMPLE.of(tree) for band, tree in by_band(self.tree).items()}
        metrics = json.loads(texts["metrics.json"]) | {"sample": samples or CUBE_SAMPLE.of(self.tree)}
        return texts | {"metrics.json": json.dumps(metrics, indent=1) + "\n"}


def open_result(path: str | Path) -> Result:
    """Open a result that was saved.

    Parameters
    ----------
    path : str or Path
        The folder of the result, its `result.nc` or its `result.zarr`.

    Returns
    -------
    Result
        The cubes of a `result.zarr` stay on disk, as Dask arrays.

    Examples
    --------
    >>> folder = twin.run("tolerance_study").save("out", report=False)
    >>> twin.open_result(folder).name
    'Tolerances of a compact FTIR'
    """
    path = Path(path)
    if path.is_dir() and not (path / RESULT).exists() and not find_store(path):
        clear_stale(path)  # a command may have been killed between two renames
    if store := find_store(path):
        return StoredResult(read_store(store))
    return Result(read_tree(path / RESULT if path.is_dir() else path))
