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
    """The base of all processing steps. Derive from it directly only for a step that needs all the data at once.

    `RecordStep`, `StreamStep`, `JoinStep` and `RawStep` are simpler. The fields of the class are its keys in a
    scenario. A step declares its place in a pipeline with marks, in `needs`, `before` and `gives`. The built-in marks
    are `baseline`, `zpd`, `phase`, `window` and `spectrum`, and you may add your own.

    Examples
    --------
    >>> @twin.register("scene_only")
    ... class SceneOnly(twin.Step):
    ...     def connect(self, flows):
    ...         return {"scene": flows["scene"]}
    >>> scenario = twin.load("co_cell", {"pipelines": {"plain": ["scene_only", "remove_baseline", "transform"]}})
    """

    kind = "step"
    needs: ClassVar[tuple[str, ...]] = ()
    """Marks that an earlier step must have given."""
    before: ClassVar[tuple[str, ...]] = ()
    """Marks that no earlier step may have given."""
    gives: ClassVar[tuple[str, ...]] = ()
    """Marks that this step gives to the later steps."""
    joins: ClassVar[tuple[str, ...]] = ()
    """The names of the views that this step uses up. Later steps no longer get them."""
    coherent: ClassVar[bool] = False
    """Whether it compares the complex spectra of views, which must then keep their phases."""
    timed: ClassVar[bool] = False
    """Whether it uses the time of each scan of a schedule. An earlier `coadd` then leaves the averaging to it."""
    whole_zone: ClassVar[bool] = False
    """Whether it wants spectra over the whole Nyquist zone from `transform`, and cuts them to the band itself."""
    tiled: ClassVar[bool] = False
    """Whether it can work on an image tile by tile: what it takes from other pixels, it takes through `pooled`."""
    apart: ClassVar[bool] = False
    """Whether its result for the scene is the same without the other views. If all steps before a final `ratio` say so,
    the line-shape metrics leave the background out. It is true for a `RecordStep` or a `StreamStep`, unless that has
    its own `connect`, `check_views` or `joins`."""

    needs_zpd: ClassVar[bool | None] = None
    """Whether it is refused for records that hold no ZPD. Default: if it is `coherent`, or gives the ZPD or a phase."""

    def __init_subclass__(cls, **options: Any) -> None:
        """What a step needs cannot also be forbidden to it, whatever its base class says."""
        super().__init_subclass__(**options)
        cls.before = tuple(mark for mark in cls.before if mark not in cls.needs)
        if {"connect", "check_views", "joins"} & set(vars(cls)) and "apart" not in vars(cls):
            cls.apart = False

    def plan(self, layout: Layout) -> Layout:
        """Say what the records will look like after this step, without reading any data.

        Raise `InputError` here if the step cannot work, so that `twin check` reports it.

        Parameters
        ----------
        layout : Layout
            The layout of one view before this step.

        Returns
        -------
        Layout
            The layout after this step. By default it is unchanged.
        """
        return layout

    def check_views(self, layouts: Mapping[str, Layout]) -> None:
        """Raise `InputError` if the views do not suit this step. `layouts` holds the `Layout` of each view, by name."""

    def bytes_beside_tile(self, raw: xr.Dataset) -> float:
        """The memory in bytes that a `tiled` step takes whatever the tile's size, for a scene with the data `raw`."""
        return 0.0

    def refined(self, zero_fill: float) -> "Step":
        """Return the same step with a zero-filling factor of at least `zero_fill`, for the line-shape metrics."""
        return self

    def seeded(self, seed: int) -> "Step":
        """Return the same step with the scenario's `seed`, if it draws random numbers and has no seed of its own."""
        return self

    @abstractmethod
    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        """Apply this step to all views.

        Parameters
        ----------
        flows : dict of Flow
            The records of the scene, under "scene", and those of each further view, under its name.

        Returns
        -------
        dict of Flow
            The records after this step, by view.
        """


class ViewStep(Step):
    """Treats each view on its own, and may look at all of its records first."""

    apart: ClassVar[bool] = True

    @abstractmethod
    def connect_view(self, flow: Flow) -> Flow:
        """The `flow` of one view after this step."""

    def connect(self, flows: Mapping[str, Flow]) -> dict[str, Flow]:
        return {name: self.connect_view(flow) for name, flow in flows.items()}


class RecordStep(Step):
    """A step that treats each record on its own. Override `apply`, or override `kernel` to prepare something once.

    It works on interferograms, and stands before `transform`. With `needs = ("spectrum",)` it works on spectra. It may
    get an image tile by tile.

    Examples
    --------
    >>> @twin.register("amplify")
    ... class Amplify(twin.RecordStep):
    ...     gain: twin.quantities.Positive = 2.0
    ...
    ...     def apply(self, block, layout):
    ...         return block | {"signal": self.gain * block["signal"]}
    >>> spectra = twin.process(twin.simulate("tolerance_study"), ["remove_baseline", "amplify", "transform"])
    """

    before: ClassVar[tuple[str, ...]] = ("spectrum",)
    tiled: ClassVar[bool] = True
    apart: ClassVar[bool] = True

    def apply(self, block: Block, layout: Layout) -> Block:
        """Process some records. It runs on several threads at once, and must not change the arrays that it gets.

        Parameters
        ----------
        block : Block
            The arrays of the records: `signal` before `transform`, and the complex `spectrum` after it.
        layout : Layout
            What all records of the view share, before this step.

        Returns
        -------
        Block
            A new block, such as `block | {"signal": ...}`.
        """
        return block

    def kernel(self, layout: Layout) -> Kernel:
        """Return the function from block to block for a view with this `layout`. By default it calls `apply`."""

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
    """A step that sees the blocks of a view in order, and can carry state from one block to the next."""

    @abstractmethod
    def stream(self, blocks: Iterator[Block], layout: Layout) -> Iterator[Block]:
        """Process the records of one view, as a generator.

        Parameters
        ----------
        blocks : iterator of Block
            The records, in order.
        layout : Layout
            What all records of the view share, before this step.

        Yields
        ------
        Block
            The records that `plan` announced, with their numbers in `record`.
        """

    def connect_view(self, flow: Flow) -> Flow:
        return flow.stream(partial(self.stream, layout=flow.layout), self.plan(flow.layout))


class JoinStep(Step):
    """A step that combines the scene with the views that are named in `joins`, as `ratio` and `calibrate` do.

    Any view that it does not use up is treated as the scene is. It works on spectra.
    """

    needs: ClassVar[tuple[str, ...]] = ("spectrum",)

    @abstractmethod
    def join(self, flow: Flow, views: Mapping[str, Flow]) -> Flow:
        """Combine one view with the views that are used up.

        Parameters
        ----------
        flow : Flow
            The records of the scene, or of another view that is not in `joins`.
        views : dict of Flow
            The records of each view in `joins`, by name.

        Returns
        -------
        Flow
            The combined records.
        """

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
