"""What a check knows about one exercise."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Key:
    right: Any
    within: float
    hint: str  # for a mistake that is not listed
    mistakes: dict[str, Any]  # the wrong answer that draws each hint
