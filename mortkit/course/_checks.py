"""Checking a student's answer, with a hint that does not give the right one away."""

from typing import Any

import numpy as np

from mortkit._errors import require_choice
from mortkit.course._answers import KEYS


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
    >>> check("life-tables/q-from-m", 0.4)
    Traceback (most recent call last):
    mortkit.course._checks.NotYet: Give 3 numbers, not 1.
    """
    require_choice("exercise", exercise, KEYS)
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if any(part is ... or part is None for part in parts):
        raise NotYet("There is no answer. Write your code in the cell above, and run both again.")
    key = KEYS[exercise](**choices)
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
