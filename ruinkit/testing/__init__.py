"""The conformance kit for plugin authors.

Each function takes an instance, or a class whose `example` gives one. To run each rule as its own pytest case:

    @pytest.mark.parametrize("check", checks(MyLaw, MyMethod), ids=str)
    def test_conforms(check):
        check()
"""

from collections.abc import Callable
from typing import Any

import attrs

from .._engine._method import Method
from .._engine._quantity import Quantity
from .._errors import AccuracyWarning, InputError, brief
from .._model._law import Law
from .._model._process import Process
from .._warnings import silenced
from . import _laws, _methods, _processes, _quantities

__all__ = ["check_law", "check_method", "check_process", "checks"]

_RULES: dict[type, Any] = {
    Law: _laws.RULES,
    Process: _processes.RULES,
    Method: _methods.RULES,
    Quantity: _quantities.RULES,
}


@attrs.frozen
class _Check:
    name: str
    subject: Any
    rule: Callable[[Any], None]

    def __str__(self) -> str:
        return f"{self.name}-{self.rule.__name__}"

    def _instance(self) -> Any:
        if not isinstance(self.subject, type):
            return self.subject
        try:
            if issubclass(self.subject, Process):
                return _processes.example(self.subject)
            return self.subject.example() if issubclass(self.subject, Law) else self.subject()
        except Exception as error:
            need = (
                "give every option a default" if issubclass(self.subject, Method) else "define the classmethod example"
            )
            raise AssertionError(f"no instance could be built ({error}); {need}") from error

    def __call__(self) -> None:
        try:
            with silenced(AccuracyWarning):
                self.rule(self._instance())
        except Exception as error:
            detail = error if isinstance(error, AssertionError) else f"it raised {type(error).__name__}: {error}"
            raise AssertionError(f"{self.name} breaks the rule {self.rule.__name__}: {detail}") from error


def _checks_for(subject: Any, *bases: type) -> list[Callable[[], None]]:
    if isinstance(subject, Quantity) and Quantity in bases:
        return [_Check(subject.name, subject, rule) for rule in _RULES[Quantity]]
    cls = subject if isinstance(subject, type) else type(subject)
    for base in bases:
        if issubclass(cls, base):
            return [_Check(cls.__name__, subject, rule) for rule in _RULES[base]]
    raise InputError(f"{brief(subject)} is not a ruinkit.{' or '.join(base.__name__ for base in bases)}")


def checks(*subjects: Any) -> list[Callable[[], None]]:
    """The rules of the conformance kit for some subjects, one by one, as for pytest's `parametrize`.

    Parameters:
        subjects: laws, processes or methods, as instances or classes, and declarations of quantities.

    Returns:
        One call for each rule and subject. Its `str` names both, and it raises `AssertionError` on a fault.

    >>> from ruinkit.testing import checks
    >>> first = checks(rk.Exponential)[0]
    >>> print(first)
    Exponential-survival_function
    >>> first()
    """
    return [check for subject in subjects for check in _checks_for(subject, *_RULES)]


def check_law(law: Law | type[Law]) -> None:
    """Raise an `AssertionError` that names the first rule which the law breaks.

    Parameters:
        law: an instance, or a class whose `example` gives one.

    >>> from ruinkit.testing import check_law
    >>> check_law(rk.Exponential(rate=2))
    """
    for check in _checks_for(law, Law):
        check()


def check_process(model: Process | type[Process]) -> None:
    """Raise an `AssertionError` that names the first rule which the process breaks.

    Parameters:
        model: an instance, or a class whose `example` gives one.

    >>> from ruinkit.testing import check_process
    >>> check_process(rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25))
    """
    for check in _checks_for(model, Process):
        check()


def check_method(method: Method | type[Method]) -> None:
    """Raise an `AssertionError` that names the first rule which the method breaks.

    Parameters:
        method: an instance, or a class whose options all have defaults.

    >>> from ruinkit.testing import check_method
    >>> check_method(rk.Lundberg)
    """
    for check in _checks_for(method, Method):
        check()
