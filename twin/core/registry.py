"""The plugin registry. Built-in and third-party plugins come in by the same decorator."""

import hashlib
import importlib
import importlib.metadata
import importlib.util
import re
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from twin.core.discovery import find_modules, import_modules
from twin.core.errors import InputError, blame, choices, shown
from twin.core.notices import warn
from twin.core.quantities import Parsed, read_path
from twin.core.settings import Settings

ENTRY_POINT_GROUP = "twin.plugins"
BUILT_IN = {
    "source": ("sources.*",),
    "instrument": ("spectrometers.*.model",),
    "effect": ("effects.*", "spectrometers.*.effects*"),
    "step": ("steps.*", "spectrometers.*.steps*"),
    "metric": ("metrics.*", "spectrometers.*.metrics*"),
    "reader": ("io.*",),
}
"""The kinds of plugin that users name, and where our own lie."""
KINDS = BUILT_IN | {"noise model": ("spectrometers.*.noise",), "fitter": ("spectrometers.*.fit*",)}
"""With the parts of an instrument type, which are registered under that type's name."""


class Plugin(Settings):
    """The base of all plugins. The fields of a subclass are its keys in a scenario."""

    kind: ClassVar[str]
    """The kind of plugin, such as `effect`. The base class sets it."""
    name: ClassVar[str]
    """The name under which it is registered."""
    cites: ClassVar[tuple[str, ...]] = ()
    """The papers that it implements, by author, title and year."""

    def entry(self) -> dict[str, Any]:
        """Return the plugin as a scenario writes it: `{name: {key: value}}`."""
        return {self.name: self.resolved()}


P = TypeVar("P", bound=Plugin)

_plugins: dict[str, dict[str, type[Plugin]]] = {kind: {} for kind in KINDS}
_discovery = threading.RLock()
_discovered = False
_DECORATOR = re.compile(r'^@register\("(\w+)"\)$', re.MULTILINE)


def register(name: str) -> Callable[[type[P]], type[P]]:
    """Return a class decorator that makes a plugin available to scenarios.

    Parameters
    ----------
    name : str
        The name by which a scenario calls the source layer, instrument type, effect, step, metric or reader. A
        `NoiseModel` or a `Fitter` takes the name of the instrument type that it serves.

    Returns
    -------
    callable
        The decorator. It raises `InputError` if another module has registered the same name for this kind.

    Examples
    --------
    >>> @twin.register("half_light")
    ... class HalfLight(twin.Effect):
    ...     def throughput(self, wavenumber, setup):
    ...         return 0.5
    >>> "half_light" in twin.plugins("effect")
    True
    """

    def decorate(cls: type[P]) -> type[P]:
        if getattr(cls, "kind", None) not in _plugins:
            raise TypeError(f"{cls.__name__} must derive from Layer, Instrument, Effect, Step, Metric or Reader")
        if not cls.__module__.startswith("twin."):
            _discover(cls.kind, name)  # so that a clash with a built-in name is blamed on the newcomer
        holder = _plugins[cls.kind].get(name)
        # The same module may register again: a notebook's cell is run more than once.
        if holder is not None and holder.__module__ != cls.__module__:
            raise InputError(
                f"the {cls.kind} '{name}' is already registered by {holder.__module__}", "Choose another name."
            )
        cls.name = name
        _plugins[cls.kind][name] = cls
        return cls

    return decorate


@cache
def _homes(kind: str) -> dict[str, str]:
    """The module of each built-in plugin, read from the sources: a run then imports only those that it uses."""
    files = {module: file for module, file in find_modules(*KINDS[kind]).items() if file.is_file()}
    return {name: module for module, file in files.items() for name in _DECORATOR.findall(file.read_text("utf-8"))}


def _discover(kind: str, name: object = None) -> None:
    """Import the built-in plugins of a kind, or just the one named; and, once, those of other packages."""
    global _discovered
    with _discovery:
        homes = _homes(kind)
        if not homes:  # installed without sources
            import_modules(*KINDS[kind])
        for own, module in homes.items():
            if name in (None, own) and own not in _plugins[kind]:
                importlib.import_module(module)
        if _discovered:
            return
        _discovered = True
        for point in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP):
            try:
                for module in find_modules("*", package=point.module):  # a new plugin is one new file there too
                    if module.rpartition(".")[0] == point.module and not module.endswith("__main__"):
                        importlib.import_module(module)
            except Exception as error:  # one broken package must not take the others down
                warn(f"The plugin '{point.name}' ({point.value}) failed to load and is left out: {error!r}")


def module_name(path: Path) -> str:
    """The name of the module that `load_plugin` makes of the file at this absolute `path`."""
    return f"twin_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"


def load_plugin(file: str | Path) -> None:
    """Run a Python file, so that the plugins in it are registered. The option `--plugin` does the same.

    Parameters
    ----------
    file : str or Path
        The `.py` file. It runs as any Python program does, so load only files that you trust.

    Examples
    --------
    >>> with open("mine.py", "w") as file:
    ...     print("import twin", file=file)
    ...     print("@twin.register('idle')", file=file)
    ...     print("class Idle(twin.RecordStep): pass", file=file)
    >>> twin.load_plugin("mine.py")
    >>> "idle" in twin.plugins("step")
    True
    """
    with blame(place=str(file)):
        path = read_path(file)
    name = module_name(path)
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError("not a Python file", "A plugin file's name ends in .py.", place=str(file))
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(
            f"the plugin failed to load: {type(error).__name__}: {error}",
            f"Run `python {file}` to see the whole traceback.",
            place=f"{file}:{line}",
        ) from error


def plugins(kind: str) -> dict[str, type[Any]]:
    """Return all plugins of one kind: the built-in ones, and those that are installed or loaded.

    Parameters
    ----------
    kind : str
        "source", "instrument", "effect", "step", "metric", "reader", "noise model" or "fitter".

    Returns
    -------
    dict
        The class of each plugin by its name, in alphabetical order.

    Examples
    --------
    >>> twin.plugins("effect")["laser_error"].parameter_names()
    ['error']
    """
    _discover(kind)
    return dict(sorted(_plugins[kind].items()))


def foreign_plugins(kind: str) -> dict[str, type[Any]]:
    """Those from outside this package. It imports none of the built-in ones."""
    _discover(kind, name="")
    return {name: cls for name, cls in sorted(_plugins[kind].items()) if not cls.__module__.startswith("twin.")}


def lookup(kind: str, name: object) -> type[Any]:
    _discover(kind, str(name))
    if not isinstance(name, str) or name not in _plugins[kind]:
        remedy = f"{choices(name, plugins(kind))} One of your own is loaded with --plugin FILE.py."
        raise InputError(f"unknown {kind} {shown(name)}", remedy)
    return _plugins[kind][name]


def lineage(type_name: str) -> list[str]:
    """The name of an instrument type, and then those of the types that it derives from."""
    _discover("instrument", type_name)
    bases = getattr(_plugins["instrument"].get(type_name), "__mro__", ())
    return [type_name, *(base.name for base in bases[1:] if "name" in vars(base))]


def part_of(type_name: str, kind: str) -> Any:
    """The plugin of this `kind` that an instrument type brings or inherits. None if it has none."""
    for name in lineage(type_name):
        _discover(kind, name)
        if name in _plugins[kind]:
            return _plugins[kind][name]()
    return None


def build(kind: str, entry: object) -> Any:
    """The plugin that an entry describes: `name`, `{name: {parameters}}`, or a plugin itself."""
    if isinstance(entry, Plugin) and entry.kind == kind:
        return entry
    if isinstance(entry, str):
        entry = {entry: None}
    if not isinstance(entry, Mapping) or len(entry) != 1:
        raise InputError(
            f"{shown(entry)} is not one {kind}",
            "Write `- name` or `- name: {key: value}`. Parameters on further lines are indented past the name.",
        )
    ((name, parameters),) = entry.items()
    with blame(str(name)):
        return lookup(kind, name).parse(parameters)


def build_list(kind: str, entries: object) -> tuple[Any, ...]:
    if not isinstance(entries, list | tuple):
        raise InputError(f"{shown(entries)} is not a list of {kind}s", "Start each on a line with '- '.")
    built = []
    for index, entry in enumerate(entries):
        with blame(index):
            built.append(build(kind, entry))
    return tuple(built)


def plugin_list(kind: str) -> Parsed:
    """Annotation of a parameter that is a list of plugins."""
    return Parsed(
        f"a list of {kind}s",
        lambda entries: build_list(kind, entries),
        lambda built: [plugin.entry() for plugin in built],
        ("array",),
    )
