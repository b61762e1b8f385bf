"""The report: one self-contained HTML page."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import jinja2
import xarray as xr
from markupsafe import Markup

from twin.io.result_file import pipeline_names
from twin.io.yaml import dump_yaml
from twin.measurement.attributes import CITATIONS, INPUT_HASHES, PIPELINE, WARNINGS
from twin.measurement.bands import by_band
from twin.measurement.display import Display
from twin.measurement.tree import group
from twin.report.answer import Answer
from twin.report.canvas import pretty, styled
from twin.report.figures import Drawing, Picture, drawings_of
from twin.report.summary import metric_rows, notes
from twin.report.zoom.embedding import Embedding

Draw = Callable[[Sequence[Drawing]], list[list[Picture]]]


def _prose(text: str) -> Markup:
    """Raised powers, and `code` as such. The text itself is escaped."""
    parts = re.split(r"`([^`\n]+)`", str(text))
    return Markup().join(
        Markup("<code>{}</code>").format(part) if index % 2 else pretty(part) for index, part in enumerate(parts)
    )


def render_page(template: str, **context: Any) -> str:
    """A `template` of this folder, which extends `base.html`. The `context` has its `name` and its `pictures`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("twin.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["pretty"] = _prose
    zoom = Embedding.of([picture.description for picture in context.get("pictures", ())])
    return environment.get_template(template).render(**context, zoom=zoom)


def _in_turn(drawings: Sequence[Drawing]) -> list[list[Picture]]:
    return [drawing() for drawing in drawings]


def _pictures(tree: xr.DataTree, draw: Draw) -> tuple[list[Picture], int]:
    """All pictures, and how many of them lead: the first one of each band."""
    first: list[Picture] = []
    rest: list[Picture] = []
    with styled(Display.of(tree)):
        for band, own in (by_band(tree) or {"": tree}).items():
            drawn = (each for pictures in draw(drawings_of(own)) for each in pictures)
            found = [replace(each, title=f"{each.title} (band {band})") if band else each for each in drawn]
            first, rest = first + found[:1], rest + found[1:]
    return first + rest, len(first)


def render_report(tree: xr.DataTree, draw: Draw = _in_turn) -> str:
    """The page of a run's or a measured file's result `tree`. `draw` makes the calls that draw its pictures."""
    pipelines, attrs, (pictures, leading) = pipeline_names(tree), tree.attrs, _pictures(tree, draw)
    return render_page(
        "report.html",
        name=attrs.get("name", "Measurement"),
        description=attrs.get("description", ""),
        simulated="scenario" in attrs,
        version=attrs["twin_version"],
        pipelines=pipelines,
        answer=Answer(tree),
        warnings=WARNINGS.of(attrs),
        rows=metric_rows(tree),
        notes=notes(tree),
        pictures=pictures,
        leading=leading,
        scenario=attrs.get("scenario"),
        steps=dump_yaml({pipeline: PIPELINE.of(group(tree, pipeline)) for pipeline in pipelines}),
        inputs=INPUT_HASHES.of(attrs),
        citations=CITATIONS.of(attrs),
    )
