"""What a user, or a publisher's conventions, can say about a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mortkit.errors import DataError, require_choice


@dataclass(frozen=True)
class Hints:
    columns: Mapping[Any, str | None] = field(default_factory=dict)
    sheet: str | int | Sequence[str | int] | None = None
    measure: str | None = None
    labels: Mapping[str, Mapping[Any, Any]] = field(default_factory=dict)
    symbols: Mapping[str, float | None] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        require_choice("decimal mark", self.decimal, [None, ".", ","])
        examples = {
            "columns": "{'Alter': 'age'}",
            "labels": "{'sex': {1: 'male', 2: 'female'}}",
            "symbols": "{'-': 0}",
        }
        for name, example in examples.items():
            given = getattr(self, name)
            if not isinstance(given, Mapping) or (
                name == "labels" and not all(isinstance(v, Mapping) for v in given.values())
            ):
                raise DataError(f"{name}= must be a dict, such as {example}.")
