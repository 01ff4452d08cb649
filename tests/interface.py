"""The public interface as text. Run as a module, it adds what is new to the pinned list."""

import inspect
from functools import cached_property
from pathlib import Path

import mortkit as mk
from mortkit.course.command import _parser

PINNED = Path(__file__).with_suffix(".txt")


def public_names():
    for name in mk.__all__:
        member = getattr(mk, name)
        if inspect.ismodule(member):
            yield from ((f"{name}.{inner}", getattr(member, inner)) for inner in member.__all__)
        else:
            yield name, member


def _arguments(function):
    parameters = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self" and not one.name.startswith("_")
    ]
    return str(inspect.Signature(parameters))


def _members(kind):
    """With those that it inherits from the package, and no others."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("mortkit")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = inspect.getattr_static(kind, name, None)
        is_method = inspect.isroutine(member) and not isinstance(member, cached_property)
        yield name + (_arguments(getattr(kind, name)) if is_method else "")


def _is_made_by_users(kind):
    return not issubclass(
        kind, mk.Fit | mk.Forecast | mk.laws.Clues | mk.widgets.Explorer | Exception
    )


def lines():
    for name, member in public_names():
        if not inspect.isclass(member):
            yield name + _arguments(member)
            continue
        yield name + (_arguments(member) if _is_made_by_users(member) else "")
        yield from (f"{name}.{line}" for line in _members(member))
    for name, command in _parser()._subparsers._group_actions[0].choices.items():
        for action in command._actions[1:]:
            yield f"$ mortkit {name} {' '.join(action.option_strings) or action.dest}"


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*lines(), *PINNED.read_text().splitlines()})) + "\n")
