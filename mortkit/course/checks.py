"""Checking a student's answer, with a hint that does not give the right one away."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from typing import Any

import numpy as np

from mortkit.errors import holding_warnings, require_choice
from mortkit.resources import BUNDLED


@dataclass(frozen=True)
class Key:
    """What a check knows about one exercise."""

    right: Any
    within: float
    hint: str  # for a mistake that is not listed
    mistakes: dict[str, Any]  # the wrong answer that draws each hint


@cache
def answer_keys() -> dict[str, Callable[..., Key]]:
    """By exercise, the function that works out its key. They are in ``exercises/keys``.

    Students' notebooks hold these names, so a name keeps its meaning once it is released.
    """
    keys: dict[str, Callable[..., Key]] = {}
    for path in sorted((BUNDLED / "exercises" / "keys").glob("[0-9]*.py")):
        spec = spec_from_file_location(f"{__name__}.{path.stem}", path)
        assert spec is not None and spec.loader is not None
        spec.loader.exec_module(chapter := module_from_spec(spec))
        keys |= chapter.KEYS
    return keys


class NotYet(AssertionError):
    """A wrong answer. It fails the cell, but a notebook shows only the hint."""

    def _render_traceback_(self) -> list[str]:
        return [f"Not yet. {self}"]


def check(exercise: str, answer: Any, **choices: Any) -> None:
    """Print "Right." for a right answer, and stop the cell with a hint for any other.

    Parameters
    ----------
    exercise : str
        The name that the exercise notebook gives.
    answer : number or array-like
    **choices
        What the student chose, where the exercise asks for that: ``country`` in the capstone.

    Examples
    --------
    >>> import mortkit as mk
    >>> mk.course.check("life-tables/q-from-m", 0.4)
    Traceback (most recent call last):
    mortkit.course.checks.NotYet: Give 3 numbers, not 1.
    """
    require_choice("exercise", exercise, answer_keys())
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if any(part is ... or part is None for part in parts):
        raise NotYet("There is no answer. Write your code in the cell above, and run both again.")
    with holding_warnings():  # they are about the working of the key, and not the answer
        key = answer_keys()[exercise](**choices)
    try:
        given = np.asarray(answer, dtype=float).squeeze()
    except (TypeError, ValueError):
        raise NotYet(f"The answer must be numbers, but it is a {type(answer).__name__}.") from None
    right = np.asarray(key.right, dtype=float)
    if given.shape != right.shape:
        raise NotYet(f"Give {right.size} number{'s' * (right.size > 1)}, not {given.size}.")
    if np.allclose(given, right, rtol=0, atol=key.within):
        print("Right.")
        return
    for hint, mistake in key.mistakes.items():
        if np.allclose(given, mistake, rtol=0, atol=key.within):
            raise NotYet(hint)
    raise NotYet(key.hint)
