"""Who holds which name. Every class has a full name, `package.Name`, so a clash costs one bare name and no more."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from .._errors import InputError

BUNDLED = "ruinkit"


class Offer(NamedTuple):
    """A class or a quantity, and the package that contributes it."""

    cls: Any
    package: str
    """As it is written in a full name, with underscores for hyphens."""


class Clash(NamedTuple):
    name: str
    holder: str
    """Its full name."""
    loser: Offer

    def __str__(self) -> str:
        return f"the name {self.name!r} is taken by {self.holder}; write {self.loser.package}.{self.name} for the other"


class Namespace:
    """The names of one kind: those of classes, of methods, or of quantities.

    A `reserved` name is ruinkit's. Any other goes to the first outside package that offers it, and else to ruinkit.
    """

    def __init__(self, offers: Iterable[Offer], name_of: Callable[[Any], str], reserved: frozenset[str]) -> None:
        offers, self._name_of, self._reserved = list(offers), name_of, reserved
        self._full: dict[str, Any] = {}
        for each in offers:
            if self._full.setdefault(self._full_name(each), each.cls) is not each.cls:
                raise InputError(f"{each.package} gives the name {name_of(each.cls)!r} to two classes or quantities")
        holders: dict[str, Offer] = {}
        for each in sorted(offers, key=lambda each: each.package == BUNDLED):
            if each.package == BUNDLED or name_of(each.cls) not in reserved:
                holders.setdefault(name_of(each.cls), each)
        self.clashes = [
            Clash(name, f"{holders[name].package if name in holders else BUNDLED}.{name}", each)
            for each in offers
            if holders.get(name := name_of(each.cls)) != each
        ]
        losers = {clash.loser for clash in self.clashes}
        self.classes = {self._full_name(each) if each in losers else name_of(each.cls): each.cls for each in offers}
        """Each class once, by its bare name if it holds that, and else by its full name."""
        self.names = {cls: name for name, cls in self.classes.items()}

    def _full_name(self, offer: Offer) -> str:
        return f"{offer.package}.{self._name_of(offer.cls)}"

    def find(self, name: str) -> Any:
        """The class of this bare or full name, or None."""
        return self.classes.get(name) or self._full.get(name)

    def as_seen_from(self, package: str, names: Iterable[str]) -> dict[str, str]:
        """Those of a package's names that stand for something which is listed here under another."""
        meant = {name: self._full.get(f"{package}.{name}") or self.find(name) for name in names}
        return {name: self.names[each] for name, each in meant.items() if self.names[each] != name}

    def needs_full_name(self, offer: Offer) -> bool:
        """Whether its bare name means another class here, or may do so where other plugins are installed."""
        name = self._name_of(offer.cls)
        return self.classes.get(name) is not offer.cls or (offer.package == BUNDLED and name not in self._reserved)


def write_in_full(offer: Offer) -> None:
    """Make the class's `repr` begin with its package, so that `parse` gives back this class and no namesake."""
    cls, bare = offer.cls, offer.cls.__repr__
    if getattr(bare, "is_full_for", None) is cls:
        return

    @functools.wraps(bare)
    def full(self: object) -> str:
        text = bare(self)
        return f"{offer.package}.{text}" if type(self) is cls and text.startswith(f"{cls.__name__}(") else text

    full.is_full_for = cls  # type: ignore[attr-defined]
    cls.__repr__ = full
