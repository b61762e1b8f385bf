"""The kinds of step, and the rules of their order."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated, Any, ClassVar

import xarray as xr

from twin.core import SCENE, InputError, blame, warn
from twin.core.registry import Plugin, plugin_list, plugins
from twin.pipeline.flow import Flow, Kernel
from twin.pipeline.layout import Block, Layout


class Step(Plugin):
    """Turns the flows of all views into new ones. Derive from this for a step that needs all the data.

    Order is declared by marks: `baseline`, `zpd`, `phase`, `window`, `spectrum`, or any of your own.
    """

    kind = "step"
    needs: ClassVar[tuple[str, ...]] = ()
    """Marks that an earlier step must have given."""
    before: ClassVar[tuple[str, ...]] = ()
    """Marks that no earlier step may have given."""
    gives: ClassVar[tuple[str, ...]] = ()
    joins: ClassVar[tuple[str, ...]] = ()
    """The views that it uses up."""
    coherent: ClassVar[bool] = False
    """Whether it compares the complex spectra of views, which must then keep their phases."""
    timed: ClassVar[bool] = False
    """Whether it uses the time of each scan of a schedule. An earlier `coadd` then leaves the averaging to it."""
    whole_zone: ClassVar[bool] = False
    """Whether it wants spectra over the whole Nyquist zone from `transform`, and cuts them to the band itself."""
    tiled: ClassVar[bool] = False
    """Whether it can work on an image tile by tile: what it takes from other pixels, it takes through `pooled`."""
    apart: ClassVar[bool] = False
    """Whether what it makes of the scene is the same without the other views."""

    needs_zpd: ClassVar[bool | None] = None
    """Whether it is refused for records that hold no ZPD. Default: if it is `coherent`, or gives the ZPD or a phase."""

    def __init_subclass__(cls, **options: Any) -> None:
        """What a step needs cannot also be forbidden to it, whatever its base class says."""
        super().__init_subclass__(**options)
        cls.before = tuple(mark for mark in cls.before if mark not in cls.needs)
        if {"connect", "check_views", "joins"} & set(vars(cls)) and "apart" not in vars(cls):
            cls.apart = False

    def plan(self, layout: Layout) -> Layout:
        """The layout after this step, as far as it is known without data. Raises if the step cannot work."""
        return layout

    def check_views(self, layouts: Mapping[str, Layout]) -> None:
        """Raise if the views, as they reach this step, do not suit it."""

    def bytes_beside_tile(self, raw: xr.Dataset) -> float:
        """The memory in bytes that a `tiled` step takes whatever the tile's size, for a scene with the data `raw`."""
        return 0.0

    def refined(self, zero_fill: float) -> "Step":
        """The same step with a spectral grid at least this fine, for metrics that measure line shapes."""
        return self

    def seeded(self, seed: int) -> "Step":
        """The same step in a scenario with this seed, if it draws random numbers and was given none."""
        return self

    @abstractmethod
    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        """`flows` holds the scene and each view."""


class ViewStep(Step):
    """Treats each view on its own, and may look at all of its records first."""

    apart: ClassVar[bool] = True

    @abstractmethod
    def connect_view(self, flow: Flow) -> Flow:
        """The `flow` of one view after this step."""

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        return {name: self.connect_view(flow) for name, flow in flows.items()}


class RecordStep(Step):
    """Treats each record on its own. Override `apply`; or `kernel`, to prepare something once.

    It works on interferograms, and stands before `transform`. With `needs = ("spectrum",)` it works on spectra.
    """

    before: ClassVar[tuple[str, ...]] = ("spectrum",)
    tiled: ClassVar[bool] = True
    apart: ClassVar[bool] = True

    def apply(self, block: Block, layout: Layout) -> Block:
        """A new block, such as `block | {"signal": ...}`. `layout` is the one before this step."""
        return block

    def kernel(self, layout: Layout) -> Kernel:
        def applied(block: Block) -> Block:
            new = self.apply(block, layout=layout)
            is_stale = "transmittance" in block and new.get("transmittance") is block["transmittance"]
            if is_stale and new["spectrum"] is not block["spectrum"]:
                warn(f"`{self.name}` changes the spectrum, but not the transmittance. For both, put it before `ratio`.")
            return new

        return applied

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        planned = {name: self.plan(flow.layout) for name, flow in flows.items()}
        return {name: flow.map(self.kernel(flow.layout), planned[name]) for name, flow in flows.items()}


class StreamStep(ViewStep):
    """Sees the blocks in order, and can carry state from one to the next."""

    @abstractmethod
    def stream(self, blocks: Iterator[Block], layout: Layout) -> Iterator[Block]:
        """A generator of the records that `plan` announced, numbered in `record`."""

    def connect_view(self, flow: Flow) -> Flow:
        return flow.stream(partial(self.stream, layout=flow.layout), self.plan(flow.layout))


class JoinStep(Step):
    """Combines the scene, and any view that it does not use up, with the views named in `joins`."""

    needs: ClassVar[tuple[str, ...]] = ("spectrum",)

    @abstractmethod
    def join(self, flow: Flow, views: Mapping[str, Flow]) -> Flow: ...

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        for name in self.joins:
            scene, other = (flows[view].layout.dims_without("scan", "time") for view in (SCENE, name))
            if scene != other:
                raise InputError(
                    f"the scene has the shape {scene}, and the view '{name}' has {other}",
                    "Measure both with the same channels and pixels.",
                )
        views = {name: flows[name] for name in self.joins}
        return {name: self.join(flow, views) for name, flow in flows.items() if name not in views}


Steps = Annotated[tuple[Step, ...], plugin_list("step")]


def check_order(steps: Sequence[Step], views: Collection[str]) -> None:
    """Raise for a pipeline that cannot work, whatever the data."""
    given: dict[str, str] = {}
    left = set(views)
    for index, step in enumerate(steps):
        with blame(index, step.name):
            for mark in step.needs:
                if mark not in given:
                    raise _missing(step.name, mark, steps[index + 1 :])
            if step.coherent and "phase" in given:
                raise InputError(
                    f"`{given['phase']}` turns each view by its own phase, and `{step.name}` needs them as they were",
                    f"Remove `{given['phase']}`: `{step.name}` takes the phase out itself.",
                )
            for earlier in [name for mark, name in given.items() if mark in step.before][:1]:
                if set(step.gives) & {mark for mark, name in given.items() if name == earlier} & set(step.before):
                    raise InputError(f"`{step.name}` repeats what `{earlier}` did before it", "Keep one of the two.")
                remedy = f"Move it before `{earlier}`."
                if step.before == ("spectrum",) and not type(step).__module__.startswith("twin."):
                    remedy += ' If it works on spectra, give its class `needs = ("spectrum",)`.'
                raise InputError(f"`{step.name}` cannot come after `{earlier}`", remedy)
            for view in set(step.joins) - left:
                raise InputError(
                    f"`{step.name}` needs a view named '{view}'",
                    f"Add it under `views:` in the scenario, or give --view {view}=FILE.",
                )
        left -= set(step.joins)
        given |= {mark: step.name for mark in step.gives if mark not in given}
    if "spectrum" not in given:
        raise InputError("the pipeline never makes a spectrum", "Add `transform`.")


def _missing(name: str, mark: str, later: Sequence[Step]) -> InputError:
    for step in later:
        if mark in step.gives:
            return InputError(f"`{name}` cannot come before `{step.name}`", f"Move it after `{step.name}`.")
    givers = " or ".join(f"`{giver}`" for giver, cls in plugins("step").items() if mark in cls.gives)
    return InputError(f"`{name}` needs a step before it that gives the {mark}", f"Put {givers or 'one'} before it.")
