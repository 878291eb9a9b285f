"""Read a law, a model or a method as it is written in Python. Nothing is evaluated as code."""

import ast
import inspect
import math
import operator
from collections.abc import Callable
from typing import Any

from .._errors import InputError, brief, suggestion
from .._valued import plain
from ._parameters import check_positions, usage
from ._registry import registry

MAX_LENGTH = 1_000_000
MAX_DEPTH = 50

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def parse(text: str, /, **names: Any) -> Any:
    """Build what `text` describes, such as `"Classical(Pareto(shape=2, scale=1), rate=1, loading=0.1)"`.

    Args:
        text: an expression of registered classes, numbers with `+ - * / **`, `inf`, lists and strings. A class may
            have its package before it, as in `ruinkit.Pareto`. Nothing in it is run as code.
        **names: further names that the text may use, with their values.

    Returns:
        The law, process or method.

    >>> import ruinkit as rk
    >>> rk.parse("Classical(claims, rate=1, loading=1 / 10)", claims=rk.Exponential(rate=2))
    Classical(Exponential(rate=2.0), rate=1.0, loading=0.1)
    """
    return _read(read_tree(text), {"inf": math.inf} | names, MAX_DEPTH)


def read_tree(text: str) -> ast.expr:
    if not isinstance(text, str):
        raise InputError(f"the expression must be a string, not {brief(text)}")
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    try:
        tree = ast.parse(text.strip(), mode="eval")
    except (SyntaxError, ValueError) as error:
        raise InputError(f"cannot read {brief(text)}: {getattr(error, 'msg', error)}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"the expression is nested more than {MAX_DEPTH} deep") from None
    return tree.body


def _read(node: ast.expr, names: dict[str, Any], depth: int) -> Any:
    if depth == 0:
        raise InputError(f"the expression is nested more than {MAX_DEPTH} deep")

    def inner(child: ast.expr) -> Any:
        return _read(child, names, depth - 1)

    match node:
        case ast.Constant(value=None | bool() | int() | float() | str() as value):
            return value
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [inner(item) for item in items]
        case ast.Name(id=name) if name in names:
            return plain(names[name])
        case ast.Name(id=name) if name in registry.classes:
            raise InputError(f"{name} needs brackets, as in {usage(registry.classes[name])}")
        case ast.Name(id=name):
            raise InputError(f"there is no name {name!r}. {suggestion(name, [*names, *registry.classes])}")
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _calculate(op, inner(operand))
        case ast.BinOp(op=op, left=left, right=right) if type(op) in _OPERATORS:
            return _calculate(op, inner(left), inner(right))
        case ast.Call(func=ast.Attribute(value=ast.Name(id="rk"), attr=name)):
            raise InputError(f"write {name} without 'rk.' before it")
        case ast.Call(func=ast.Name() | ast.Attribute(value=ast.Name()) as named, args=args, keywords=keywords) if all(
            keyword.arg for keyword in keywords
        ):
            if (cls := registry.find_class(name := ast.unparse(named))) is None:
                raise InputError(f"there is no law, process or method {name!r}. {suggestion(name, registry.classes)}")
            options = {str(keyword.arg): inner(keyword.value) for keyword in keywords}
            if len(options) < len(keywords):
                raise InputError(f"{name}: a parameter is given twice")
            return _build(cls, [inner(each) for each in args], options)
    raise InputError(f"an expression holds only laws, processes, methods, numbers and lists, not {type(node).__name__}")


def _calculate(op: ast.AST, *operands: Any) -> float:
    if not all(type(each) in (int, float) for each in operands):
        raise InputError(f"arithmetic takes numbers only, not {' and '.join(map(brief, operands))}")
    try:
        return _OPERATORS[type(op)](*map(float, operands))
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"cannot calculate with {' and '.join(map(brief, operands))}: {error}") from None


def _build(cls: type, args: list[Any], options: dict[str, Any]) -> Any:
    check_positions(cls, args)
    signature = inspect.signature(cls)
    try:
        signature.bind_partial(*args, **options)  # first, so that a misspelt name is not reported as missing
        signature.bind(*args, **options)
    except TypeError as error:
        raise InputError(f"{cls.__name__}: {error}. Write {usage(cls)}") from None
    return cls(*args, **options)
