"""Finds plugins, and holds the classes that they contribute."""

import inspect
import os
import sys
import threading
import warnings
from importlib import metadata
from typing import TYPE_CHECKING, Any

import attrs
import pluggy

from .._errors import InputError, PluginWarning, brief
from . import _hooks

if TYPE_CHECKING:
    from .._engine._method import Method

DISABLE = "RUINKIT_DISABLE_PLUGINS"
ROLES = ("laws", "processes", "methods")


@attrs.frozen
class Plugin:
    """What `ruinkit plugins` shows. `problem` says why a plugin was left out."""

    name: str
    package: str = ""
    version: str = ""
    classes: tuple[type, ...] = ()
    hooks: tuple[str, ...] = ()
    problem: str | None = None


def _bases() -> dict[str, type]:
    core = sys.modules["ruinkit"]
    return dict(zip(ROLES, (core.Law, core.Process, core.Method), strict=True))


def _as_plugin(cls: type) -> object:
    """A plugin that contributes one class."""
    role = next(role for role, base in _bases().items() if issubclass(cls, base))
    return type(cls.__name__, (), {f"ruinkit_{role}": _hooks.hookimpl(lambda self: [cls])})()


def _importing(module: str) -> bool:
    """Whether a plugin's own import is what brought us here, so that its hooks are not yet defined."""
    names = {module, module.partition(".")[0]}
    return any(getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", 0) for name in names)


class Registry:
    """Loads on first use: the bundled plugins, then the others in the order of their names."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("ruinkit")
        self._manager.add_hookspecs(_hooks)
        self._lock = threading.RLock()
        self._pending: list[metadata.EntryPoint] | None = None
        self._ready = False
        self._plugins: dict[str, Plugin] = {}
        self._classes: dict[str, type] = {}
        self._methods: dict[str, type[Method]] = {}

    @property
    def hook(self) -> Any:
        return self._loaded()._manager.hook

    @property
    def classes(self) -> dict[str, type]:
        return self._loaded()._classes

    @property
    def methods(self) -> dict[str, "type[Method]"]:
        return self._loaded()._methods

    @property
    def plugins(self) -> list[Plugin]:
        return list(self._loaded()._plugins.values())

    def register(self, plugin: Any) -> None:
        with self._lock:
            self._loaded()
            name = getattr(plugin, "__name__", type(plugin).__name__)
            if isinstance(plugin, type):
                plugin = _as_plugin(plugin) if issubclass(plugin, tuple(_bases().values())) else plugin()
            # A notebook cell that runs again defines its class again.
            self._remove(name)
            try:
                self._add(name, plugin, Plugin(name))
            except pluggy.PluginValidationError as error:
                raise InputError(f"the plugin {name!r} is not valid: {error}") from None

    def _loaded(self) -> "Registry":
        if self._ready:
            return self
        with self._lock:
            if self._pending is None:
                found = {self._key(entry): entry for entry in metadata.entry_points(group="ruinkit")}
                self._pending = [found[key] for key in sorted(found)]
            while entry := next((each for each in self._pending if not _importing(each.module)), None):
                self._pending.remove(entry)
                self._load(entry)
            self._ready = not self._pending
        return self

    @staticmethod
    def _key(entry: metadata.EntryPoint) -> tuple[bool, str, str]:
        package = entry.dist.name if entry.dist else ""
        return package != "ruinkit", entry.name, package

    def _load(self, entry: metadata.EntryPoint) -> None:
        record = Plugin(entry.name, *((entry.dist.name, entry.dist.version) if entry.dist else ()))
        key = f"{record.package}:{entry.name}"
        if {entry.name, record.package} & set(os.environ.get(DISABLE, "").replace(",", " ").split()):
            self._plugins[key] = attrs.evolve(record, problem=f"disabled by {DISABLE}")
            return
        try:
            self._add(key, entry.load(), record)
        except (Exception, SystemExit) as error:
            problem = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            self._plugins[key] = attrs.evolve(record, problem=problem)
            message = f"the plugin {entry.name!r} of {record.package} was left out: {problem}"
            warnings.warn(message, PluginWarning, stacklevel=2)

    def _add(self, key: str, plugin: object, record: Plugin) -> None:
        """Take all of a plugin, or none of it."""
        if self._manager.is_registered(plugin):
            raise InputError(f"{record.name!r} is registered already")
        self._manager.register(plugin, key)
        try:
            self._manager.check_pending()
            hooks = tuple(caller.name for caller in self._manager.get_hookcallers(plugin) or ())
            for name in vars(_hooks):
                if name.startswith("ruinkit_") and hasattr(plugin, name) and name not in hooks:
                    raise InputError(f"its function {name} is not marked with @ruinkit.hookimpl")
            if not hooks:
                raise InputError(f"{record.name!r} has no function marked with @ruinkit.hookimpl")
            classes, methods = dict(self._classes), dict(self._methods)
            for role, base in _bases().items():
                for implementation in getattr(self._manager.hook, f"ruinkit_{role}").get_hookimpls():
                    for cls in (implementation.function() or ()) if implementation.plugin is plugin else ():
                        self._admit(cls, base, classes, methods if role == "methods" else None)
        except BaseException:
            self._manager.unregister(name=key)
            raise
        added = tuple(cls for name, cls in classes.items() if name not in self._classes)
        self._classes, self._methods = classes, methods
        self._plugins[key] = attrs.evolve(record, classes=added, hooks=hooks)

    def _admit(self, cls: Any, base: type, classes: dict[str, type], methods: dict[str, Any] | None) -> None:
        if not (isinstance(cls, type) and issubclass(cls, base)):
            raise InputError(f"{brief(cls)} is not a subclass of ruinkit.{base.__name__}")
        if missing := sorted(getattr(cls, "__abstractmethods__", ())):
            raise InputError(f"{cls.__name__} must define {', '.join(missing)}")
        for name, member in vars(cls).items():
            if isinstance(getattr(base, name, None), property) and inspect.isfunction(member):
                raise InputError(f"{cls.__name__}.{name} must be a property; put @property on it")
        if cls.__name__ in classes or cls.__name__ in vars(sys.modules["ruinkit"]):
            raise InputError(f"the name {cls.__name__!r} is taken by {self._owner(classes.get(cls.__name__))}")
        classes[cls.__name__] = cls
        if methods is not None:
            method: Any = cls
            method._check_declarations()
            if method.name in methods or method.name == "auto":
                raise InputError(f"the name {method.name!r} is taken by {self._owner(methods.get(method.name))}")
            methods[method.name] = cls

    def _owner(self, cls: type | None) -> str:
        owners = (each.package or each.name for each in self._plugins.values() if cls in each.classes)
        return next(owners, "ruinkit" if cls is None else "the same plugin")

    def _remove(self, key: str) -> None:
        if record := self._plugins.pop(key, None):
            self._manager.unregister(name=key)
            self._classes = {name: cls for name, cls in self._classes.items() if cls not in record.classes}
            self._methods = {name: cls for name, cls in self._methods.items() if cls not in record.classes}


registry = Registry()


def register(plugin: Any) -> Any:
    """Add a plugin that is not installed: a module or object with hooks, or one law, process or method class.

    It returns its argument, so it also serves as a class decorator. Registering the same name again replaces
    what this function registered before, but never a name from an installed package.
    """
    registry.register(plugin)
    return plugin
