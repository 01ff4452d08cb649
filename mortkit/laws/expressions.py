"""A law's formula: text that is both printed and run, so that the two cannot differ."""

import ast
from collections.abc import Collection
from functools import cache
from types import CodeType
from typing import Any

from mortkit.errors import DataError, listing

# Each is smooth, which the fitter's derivatives rely on.
FUNCTIONS = ("exp", "expm1", "log", "log1p", "sqrt", "tanh")
_SYNTAX = (
    *(ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Load, ast.Constant),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd),
)


def check_formula(formula: str, parameters: Collection[str]) -> None:
    try:
        nodes = list(ast.walk(ast.parse(formula, mode="eval")))
    except (SyntaxError, TypeError):
        raise DataError(f"Cannot read the formula {formula!r}. Write it as in Python.") from None
    if not all(isinstance(node, _SYNTAX) for node in nodes):
        raise DataError(
            f"The formula {formula!r} may hold only + - * / ** and {listing(FUNCTIONS)}. "
            "Write powers as x**2, and exp without np."
        )
    if taken := sorted({"x", *FUNCTIONS} & set(parameters)):
        raise DataError(f"{listing(taken)} cannot name a parameter. Choose another name.")
    names = {node.id for node in nodes if isinstance(node, ast.Name)} - {"x", *FUNCTIONS}
    if differing := sorted(names ^ set(parameters)):
        raise DataError(
            f"{listing(differing)} must be in both the formula and the bounds, or in neither. "
            f"Age is x, and the functions are {listing(FUNCTIONS)}."
        )


def evaluate(formula: str, x: Any, values: dict[str, Any], xp: Any) -> Any:
    return eval(_compiled(formula), _functions(xp), {"x": x, **values})


@cache
def _compiled(formula: str) -> CodeType:
    return compile(formula, "<formula>", "eval")


@cache
def _functions(xp: Any) -> dict[str, Any]:
    return {"__builtins__": {}} | {name: getattr(xp, name) for name in FUNCTIONS}
