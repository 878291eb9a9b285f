"""The entry functions by name, for comparisons, sweeps and the command line."""

import inspect
from collections.abc import Callable, Iterable

from .._engine._result import Result
from .._errors import InputError, brief, suggestion
from . import _capital, _ruin, _severity, _severity_quantile

ENTRIES: dict[str, Callable[..., Result]] = {
    "ruin_probability": _ruin.ruin_probability,
    "survival_probability": _ruin.survival_probability,
    "ruin_time_pdf": _ruin.ruin_time_pdf,
    "aggregate_cdf": _ruin.aggregate_cdf,
    "severity_cdf": _severity.severity_cdf,
    "severity_pdf": _severity.severity_pdf,
    "severity_moment": _severity.severity_moment,
    "severity_quantile": _severity_quantile.severity_quantile,
    "prior_surplus_cdf": _severity.prior_surplus_cdf,
    "joint_cdf": _severity.joint_cdf,
    "ruin_time_transform": _severity.ruin_time_transform,
    "gerber_shiu": _severity.gerber_shiu,
    "required_capital": _capital.required_capital,
    "required_loading": _capital.required_loading,
}
PROBABILITIES = {name for name in ENTRIES if name.endswith(("_probability", "_cdf", "_transform"))}


def entry_function(
    quantity: str | Callable[..., Result], arguments: Iterable[str] | None = None
) -> Callable[..., Result]:
    """The function that `quantity` names. It must take `arguments` after the model, if they are given."""
    if not isinstance(quantity, str) and not any(quantity is each for each in ENTRIES.values()):
        raise InputError(f"quantity must be one of ruinkit's entry functions, or its name, not {brief(quantity)}")
    name = quantity if isinstance(quantity, str) else quantity.__name__
    function = ENTRIES.get(name) or ENTRIES.get(f"{name}_probability")
    if function is None:
        raise InputError(f"there is no quantity {name!r}. {suggestion(name, ENTRIES)}")
    try:
        if arguments is not None:
            inspect.signature(function).bind_partial(None, **dict.fromkeys(arguments))
            inspect.signature(function).bind(None, **dict.fromkeys(arguments))
    except TypeError as error:
        raise InputError(f"{function.__name__}: {error}") from None
    return function
