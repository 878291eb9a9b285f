"""Finds plugins, and holds the classes that they contribute."""

import inspect
import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Collection
from importlib import metadata
from operator import attrgetter
from typing import Any, TypeVar

import attrs
import pluggy

from .._errors import InputError, PluginWarning, brief
from . import _hooks
from ._declarations import UnknownQuantityError, check_declarations
from ._names import BUNDLED, Clash, Namespace, Offer, write_in_full
from ._parameters import guard_constructor
from ._reserved import RESERVED_METHODS, RESERVED_NAMES, RESERVED_QUANTITIES

DISABLE = "RUINKIT_DISABLE_PLUGINS"
BASES: dict[str, type] = {}
"""For each hook that contributes, the base class of what it returns. The floors above fill it."""
BUILT_IN: dict[str, object] = {}
"""Plugins that are part of the core, by name."""
QUANTITIES, METHODS = "ruinkit_quantities", "ruinkit_methods"

_T = TypeVar("_T", bound=type)


def contributed_through(hook: str) -> Callable[[_T], _T]:
    """Mark the base class of what this hook returns. attrs then has the constructor of each subclass guarded."""

    def mark(base: _T) -> _T:
        BASES[hook] = base
        base.__attrs_init_subclass__ = classmethod(guard_constructor)  # type: ignore[attr-defined]
        return base

    return mark


@attrs.frozen
class Plugin:
    """What `ruinkit plugins` shows. `problem` says why a plugin was left out."""

    name: str
    package: str = ""
    version: str = ""
    classes: tuple[type, ...] = ()
    quantities: tuple[Any, ...] = ()
    hooks: tuple[str, ...] = ()
    problem: str | None = None

    @property
    def prefix(self) -> str:
        """What stands before the point in its classes' full names."""
        return re.sub(r"\W+", "_", self.package.lower() or self.name)


def _as_plugin(cls: type) -> object:
    """A plugin that contributes one class."""
    hook = next(hook for hook, base in BASES.items() if issubclass(cls, base))
    return type(cls.__name__, (), {hook: _hooks.hookimpl(lambda self: [cls])})()


def _check_class(cls: Any, base: type) -> None:
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise InputError(f"{brief(cls)} is not a subclass of ruinkit.{base.__name__}")
    if missing := sorted(getattr(cls, "__abstractmethods__", ())):
        raise InputError(f"{cls.__name__} must define {', '.join(missing)}")
    for name, member in vars(cls).items():
        if isinstance(getattr(base, name, None), property) and inspect.isfunction(member):
            raise InputError(f"{cls.__name__}.{name} must be a property; put @property on it")


def _is_wrapper(implementation: pluggy.HookImpl) -> bool:
    return implementation.wrapper or implementation.hookwrapper


def _through(wrapper: pluggy.HookImpl, results: list[list[type]]) -> list[Any]:
    """The classes that are left when one wrapper has seen these results. Pluggy runs it, in either of its styles."""
    manager = pluggy.PluginManager("ruinkit")
    for result in results:
        manager.register(type("Plain", (), {"classes": _hooks.hookimpl(lambda self, result=result: result)})())
    style = _hooks.hookimpl(wrapper=wrapper.wrapper, hookwrapper=wrapper.hookwrapper)
    manager.register(type("Wrapper", (), {"classes": style(lambda self: wrapper.function())})())
    return [cls for result in manager.hook.classes() for cls in result or ()]


def _importing(module: str) -> bool:
    """Whether a plugin's own import is what brought us here, so that its hooks are not yet defined."""
    names = {module, module.partition(".")[0]}
    return any(getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", 0) for name in names)


def _warn_of(clashes: list[Clash]) -> None:
    for clash in clashes:
        warnings.warn(str(clash), PluginWarning, stacklevel=3)


class Registry:
    """Loads on first use: the bundled plugins, then the others in the order of their names."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("ruinkit")
        self._manager.add_hookspecs(_hooks)
        self._lock = threading.RLock()
        self._pending: list[metadata.EntryPoint] | None = None
        self._ready = False
        self._plugins: dict[str, Plugin] = {}
        self._returned: dict[pluggy.HookImpl, list[Any]] = {}
        self._deferred: set[metadata.EntryPoint] = set()
        self._name([], Namespace([], str, frozenset()))

    @property
    def hook(self) -> Any:
        return self._loaded()._manager.hook

    @property
    def classes(self) -> dict[str, type]:
        """Each once: by its bare name if it holds that, and else by its full name. So are the `methods`."""
        return self._loaded()._classes.classes

    @property
    def methods(self) -> dict[str, Any]:
        return self._loaded()._methods.classes

    @property
    def quantities(self) -> dict[str, Any]:
        return self._loaded()._quantities.classes

    @property
    def plugins(self) -> list[Plugin]:
        return list(self._loaded()._plugins.values())

    def find_class(self, name: str) -> Any:
        """By a bare or a full name, or None. ruinkit's own code uses a bare one only if it is reserved."""
        return self._loaded()._classes.find(name)

    def find_method(self, name: str) -> Any:
        return self._loaded()._methods.find(name)

    def find_quantity(self, name: str) -> Any:
        return self._loaded()._quantities.find(name)

    def quantity_name(self, quantity: Any) -> str:
        return self._quantities.names[quantity]

    def covered_by(self, method: Any) -> Collection[str]:
        """The quantities that a method or its class answers. A name that its own package declares means that one."""
        renamed = self._renamed.get(method if isinstance(method, type) else type(method))
        return method.quantities if renamed is None else [renamed.get(name, name) for name in method.quantities]

    def class_name(self, cls: type) -> str:
        return self._classes.names.get(cls, cls.__name__)

    def method_name(self, method: Any) -> str:
        """What selects this method, or its class."""
        return self._methods.names.get(method if isinstance(method, type) else type(method), method.name)

    def register(self, plugin: Any) -> None:
        with self._lock:
            self._loaded()
            name = getattr(plugin, "__name__", type(plugin).__name__)
            if isinstance(plugin, type):
                plugin = _as_plugin(plugin) if issubclass(plugin, tuple(BASES.values())) else plugin()
            # A notebook cell that runs again defines its class again.
            self._remove(name)
            try:
                clashes = self._add(name, plugin, Plugin(name))
            except pluggy.PluginValidationError as error:
                raise InputError(f"the plugin {name!r} is not valid: {error}") from None
            # Its author is at hand to choose another name, and would be misled by getting another's class.
            for clash in (clash for clash in clashes if clash.loser.package != BUNDLED):
                self._remove(name)
                raise InputError(f"the name {clash.name!r} is taken by {clash.holder}")
            _warn_of(clashes)

    def _loaded(self) -> "Registry":
        if self._ready:
            return self
        with self._lock:
            if self._pending is None:
                found = {self._key(entry): entry for entry in metadata.entry_points(group="ruinkit")}
                self._pending = [found[key] for key in sorted(found)]
                for name, plugin in BUILT_IN.items():
                    self._add(f"{BUNDLED}:{name}", plugin, Plugin(name, BUNDLED, sys.modules[BUNDLED].__version__))
            while entry := next((each for each in self._pending if not _importing(each.module)), None):
                self._pending.remove(entry)
                self._load(entry)
            self._ready = not self._pending
        return self

    @staticmethod
    def _key(entry: metadata.EntryPoint) -> tuple[bool, str, str]:
        package = entry.dist.name if entry.dist else ""
        return package != BUNDLED, entry.name, package

    def _load(self, entry: metadata.EntryPoint) -> None:
        record = Plugin(entry.name, *((entry.dist.name, entry.dist.version) if entry.dist else ()))
        key = f"{record.package}:{entry.name}"
        if {entry.name, record.package} & set(os.environ.get(DISABLE, "").replace(",", " ").split()):
            self._plugins[key] = attrs.evolve(record, problem=f"disabled by {DISABLE}")
            return
        try:
            clashes = self._add(key, entry.load(), record)
        except (Exception, SystemExit) as error:
            if isinstance(error, UnknownQuantityError) and self._pending and entry not in self._deferred:
                self._deferred.add(entry)  # a plugin that is still to come may declare it
                self._pending.append(entry)
                return
            problem = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            self._plugins[key] = attrs.evolve(record, problem=problem)
            message = f"the plugin {entry.name!r} of {record.package} was left out: {problem}"
            warnings.warn(message, PluginWarning, stacklevel=2)
        else:
            _warn_of(clashes)

    def _add(self, key: str, plugin: object, record: Plugin) -> list[Clash]:
        """Take a plugin whole, unless it is broken. Returns the clashes of names that it brings."""
        if self._manager.is_registered(plugin):
            raise InputError(f"{record.name!r} is registered already")
        before = self._clashes()
        self._manager.register(plugin, key)
        try:
            self._manager.check_pending()
            self._plugins[key] = attrs.evolve(record, hooks=self._hooks_of(plugin, record.name))
            self._gather()
        except BaseException:
            self._manager.unregister(name=key)
            self._plugins.pop(key, None)
            raise
        return [clash for clash in self._clashes() if clash not in before]

    def _clashes(self) -> list[Clash]:
        return [*self._classes.clashes, *self._methods.clashes, *self._quantities.clashes]

    def _hooks_of(self, plugin: object, name: str) -> tuple[str, ...]:
        hooks = tuple(caller.name for caller in self._manager.get_hookcallers(plugin) or ())
        for hook in vars(_hooks):
            if hook.startswith("ruinkit_") and hasattr(plugin, hook) and hook not in hooks:
                raise InputError(f"its function {hook} is not marked with @ruinkit.hookimpl")
        if not hooks:
            raise InputError(f"{name!r} has no function marked with @ruinkit.hookimpl")
        return hooks

    def _contributors(self, hook: str) -> dict[Any, str]:
        """Each class that a hook returns, with its plugin's key. Wrappers may take some away, and add their own."""
        implementations = getattr(self._manager.hook, hook).get_hookimpls()
        found: dict[Any, str] = {}
        for each in (each for each in implementations if not _is_wrapper(each)):
            if each not in self._returned:  # a hook that makes its classes anew is asked only once
                self._returned[each] = list(each.function() or ())
            found |= {cls: each.plugin_name for cls in self._returned[each] if cls not in found}
        for wrapper in filter(_is_wrapper, implementations):  # from the innermost, one at a time
            kept = _through(
                wrapper, [[cls for cls in found if found[cls] == key] for key in dict.fromkeys(found.values())]
            )
            found = {cls: key for cls, key in found.items() if cls in kept}
            found |= {cls: wrapper.plugin_name for cls in kept if cls not in found}
        return found

    def _gather(self) -> None:
        """Ask every plugin for what it contributes, and name it. Nothing changes if any of it is not acceptable."""
        classes: dict[Any, str] = {}
        for hook in (hook for hook in BASES if hook != QUANTITIES):
            for cls, key in self._contributors(hook).items():
                _check_class(cls, BASES[hook])
                guard_constructor(cls)  # it need not be an attrs class
                classes[cls] = key
        quantities = self._contributors(QUANTITIES)
        for each in (each for each in quantities if not isinstance(each, BASES[QUANTITIES])):
            raise InputError(f"{brief(each)} is not a ruinkit.quantities.Quantity")
        self._name(self._offers(classes), Namespace(self._offers(quantities), attrgetter("name"), RESERVED_QUANTITIES))
        for key, plugin in self._plugins.items():
            own_classes, own_quantities = (
                tuple(each for each in found if found[each] == key) for found in (classes, quantities)
            )
            self._plugins[key] = attrs.evolve(plugin, classes=own_classes, quantities=own_quantities)

    def _offers(self, contributors: dict[Any, str]) -> list[Offer]:
        return [
            Offer(each, plugin.prefix)
            for key, plugin in self._plugins.items()
            for each in contributors
            if contributors[each] == key
        ]

    def _name(self, offers: list[Offer], quantities: Namespace) -> None:
        methods = [each for each in offers if issubclass(each.cls, BASES[METHODS])]
        for each in methods:
            check_declarations(each.cls, quantities.find)
        named = (
            Namespace(offers, attrgetter("__name__"), RESERVED_NAMES),
            Namespace(methods, attrgetter("name"), RESERVED_METHODS),
        )
        (self._classes, self._methods), self._quantities = named, quantities
        self._renamed = {
            each.cls: own for each in methods if (own := quantities.as_seen_from(each.package, each.cls.quantities))
        }
        for each in filter(self._classes.needs_full_name, offers):
            write_in_full(each)

    def _remove(self, key: str) -> None:
        if self._plugins.pop(key, None):
            self._manager.unregister(name=key)
            self._gather()


registry = Registry()


def register(plugin: Any) -> Any:
    """Add a plugin that is not installed, for the rest of this process.

    Registering the same name again replaces what this function registered before, but never a name from an installed
    package.

    Args:
        plugin: a module or object with hooks, or one law, process or method class.

    Returns:
        Its argument, so that it also serves as a class decorator.

    >>> import numpy as np
    >>> import ruinkit as rk
    >>> @rk.register
    ... class Midpoints:
    ...     @rk.hookimpl
    ...     def ruinkit_discretise(self, law, step, size, scheme):
    ...         return step * law.pdf(step * (np.arange(size) + 0.5)) if scheme == "midpoints" else None
    >>> rk.Exponential(rate=1).discretise(0.1, 2, "midpoints").round(4).tolist()
    [0.0951, 0.0861]
    """
    registry.register(plugin)
    return plugin
