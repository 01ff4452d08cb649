"""How a model names itself, and shows its settings."""

import inspect
from dataclasses import MISSING, dataclass, fields
from typing import Any, ClassVar

import numpy as np

_PLACE = "{shared settings}"


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Its fields are its settings. ``str`` gives a short name, for messages and rows of tables."""

    # The settings that a family of models shares, as lines for the docstring of each member.
    _shared_settings: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        if cls.__doc__ and _PLACE in cls.__doc__:
            lines = inspect.cleandoc(cls._shared_settings).format(model=cls)
            cls.__doc__ = inspect.cleandoc(cls.__doc__).replace(_PLACE, lines)

    def __str__(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._changed_settings())})"

    @property
    def _title(self) -> str:
        """For the first line of a summary."""
        return repr(self).removesuffix("()")

    def _changed_settings(self) -> list[str]:
        """As they would stand in a call, if they differ from the defaults."""
        settings = []
        for setting in sorted(fields(self), key=lambda one: bool(one.kw_only)):
            factory, text = setting.default_factory, _shown(getattr(self, setting.name))
            default = setting.default if factory is MISSING else factory()
            if default is MISSING and not setting.kw_only:
                settings.append(text)
            elif text != _shown(default):
                settings.append(f"{setting.name}={text}")
        return settings


def _shown(value: Any) -> str:
    """Data and functions are named, and not printed."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_shown(key)}: {_shown(one)}' for key, one in value.items())}}}"
    if isinstance(value, np.ndarray) and value.size:
        return f"<{value.size} values from {value.min():.3g} to {value.max():.3g}>"
    if hasattr(value, "_repr_html_"):
        return f"<{type(value).__name__}>"
    if callable(value):
        return str(getattr(value, "__name__", type(value).__name__))
    return repr(value.item() if isinstance(value, np.generic) else value)
