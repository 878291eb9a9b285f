"""A penalty written as a formula in x and y. It is read with `ast`, and never evaluated as code."""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError, brief
from .._plugins._parse import MAX_DEPTH, read_tree
from ..numerics import Array

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.USub: np.negative,
}
FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "abs": np.abs, "min": np.minimum, "max": np.maximum}


def _value(node: ast.expr, x: Array, y: Array, depth: int) -> Any:
    def apply(function: Callable[..., Any], *operands: ast.expr) -> Array:
        if not depth:
            raise InputError(f"the penalty is nested more than {MAX_DEPTH} deep")
        return np.asarray(function(*(_value(each, x, y, depth - 1) for each in operands)), float)

    match node:
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
            return np.full(x.shape, float(number))
        case ast.Name(id="x" | "y" as name):
            return x if name == "x" else y
        case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
            return apply(OPERATORS[type(op)], operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
            return apply(OPERATORS[type(op)], left, right)
        case ast.Compare(left=left, ops=[test], comparators=[right]) if type(test) in OPERATORS:
            return apply(OPERATORS[type(test)], left, right)
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if name in FUNCTIONS:
            if len(args) == FUNCTIONS[name].nin:
                return apply(FUNCTIONS[name], *args)
    allowed = f"x, y, numbers, + - * / **, one of < <= > >=, and {', '.join(FUNCTIONS)}"
    raise InputError(f"a penalty may hold {allowed}; not {brief(ast.unparse(node))}")


def read_penalty(text: str) -> Callable[[Array, Array], Array]:
    tree = read_tree(text)
    return lambda x, y: _value(tree, x, y, MAX_DEPTH)
