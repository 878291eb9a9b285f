"""The contract of a method."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import ClassVar

import attrs
from numpy.typing import ArrayLike

from .._model._process import Process
from .._plugins._registry import contributed_through
from ._query import Query


@attrs.frozen(eq=False)
class Answer:
    """What `Method.solve` returns, with one entry for each point of the query.

    Parameters:
        value: the quantity at each point.
        error: the absolute error. Only an approximation or a bound may leave it out.
        lower: a guaranteed lower bound, or the lower end of a simulation's confidence interval.
        upper: the same from above.

    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> answer = rk.Exact().solve(rk.Query(model, "ruin", u=[0, 5]))
    >>> answer.value.round(6), bool(answer.error.max() < 1e-12)
    (array([0.8     , 0.294304]), True)
    """

    value: ArrayLike
    error: ArrayLike | None = None
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None


@contributed_through("ruinkit_methods")
class Method(ABC):
    """A way to answer queries. A subclass is a frozen attrs class, whose fields are options with defaults.

    This one takes the maximal loss as exponential, given that there is one. That is right for exponential claims.

    >>> import attrs
    >>> @attrs.frozen
    ... class OneMoment(rk.Method):
    ...     name, kind, reference = "one_moment", "approximation", "an exponential law for the maximal loss"
    ...
    ...     def solve(self, query):
    ...         at_zero = 1 - query.model.ladder().defect
    ...         return rk.Answer(at_zero * np.exp(-at_zero * query.u / rk.max_loss_moment(query.model, 1)))
    >>> model = rk.Classical(rk.Exponential(rate=1), rate=1, loading=0.25)
    >>> rk.ruin_probability(model, [0, 5], method=OneMoment()).value.round(6)
    array([0.8     , 0.294304])
    """

    name: ClassVar[str]
    """What users pass as `method=`."""
    kind: ClassVar[str]
    """`"exact"`, `"numerical"`, `"bounds"`, `"approximation"` or `"simulation"`."""
    reference: ClassVar[str]
    """Its source: author, year and equation."""
    quantities: ClassVar[Collection[str]] = ("ruin",)
    """The quantities that it can answer for some model."""

    def serves(self, model: Process) -> bool:
        """Whether it understands this kind of surplus. By default that is a random walk, and nothing else."""
        return model.is_random_walk

    def refusal(self, query: Query) -> str | None:
        """Why it cannot answer, as a clause such as "the claims have no third moment"; None if it can.

        Raising `NotApplicableError` is the same as returning its message.
        """
        return None

    @abstractmethod
    def solve(self, query: Query) -> Answer:
        """Answer a query that was not refused. It may still raise `NotApplicableError`."""

    def priority(self, query: Query) -> float:
        """`"auto"` takes the exact or numerical method for which this is highest.

        The bundled solvers have 1 to 25. An exact method with 30 or more is taken before any numerical one is asked.
        """
        return 0.0
