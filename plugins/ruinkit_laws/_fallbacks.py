"""The numerical answers to the law hooks. They come last, so any other plugin's answer wins."""

import ruinkit as rk
from ruinkit import hookimpl
from ruinkit.numerics import Array


@hookimpl(trylast=True)
def ruinkit_moment(law: rk.Law, order: float) -> float:
    return law.sf_tail.moment(order)


@hookimpl(trylast=True)
def ruinkit_cf_parts(law: rk.Law, s: Array) -> tuple[Array, Array]:
    value = law.laplace(-1j * s)
    return value.real, value.imag
