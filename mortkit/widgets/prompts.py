"""The "Try this" prompts of an explorer, and the steps that its page offers, from a TOML file."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

from mortkit.errors import DataError, listing, require_choice
from mortkit.resources import BUNDLED
from mortkit.widgets.controls import Control, Settings, settle

FOLDER = BUNDLED / "book" / "prompts"


@dataclass(frozen=True)
class Prompt:
    question: str
    answer: str
    settings: dict[str, Settings]  # by the text of its button; every control has a value


@dataclass(frozen=True)
class Lesson:
    prompts: Sequence[Prompt] = ()
    # By control: a list of values, "all", or {from, to, every}. None leaves it to the page.
    steps: dict[str, Any] | None = None
    needed: dict[str, set[Any]] = field(default_factory=dict)  # the values in the prompts

    @property
    def html(self) -> str:
        items = []
        for number, prompt in enumerate(self.prompts):
            buttons = "".join(
                f'<button type="button" data-prompt="{number}" data-step="{step}">{escape(text)}'
                "</button>"
                for step, text in enumerate(prompt.settings)
            )
            items.append(
                f'<li>{escape(prompt.question)}<div class="mk-steps">{buttons}<details>'
                f"<summary>Answer</summary>{escape(prompt.answer)}</details></div></li>"
            )
        heading = "<strong>Try this.</strong> Guess first. The buttons set the controls for you."
        return f"{heading}<ol>{''.join(items)}</ol>" if items else ""

    def chosen(self, name: str, options: list[Any]) -> list[Any]:
        """Those of a control's options that the page offers."""
        steps = (self.steps or {}).get(name, [])
        if isinstance(steps, dict):
            low, high = steps.get("from", options[0]), steps.get("to", options[-1])
            steps = [value for value in options if low <= value <= high][:: steps.get("every", 1)]
        return [
            v for v in options if steps == "all" or v in steps or v in self.needed.get(name, ())
        ]


def read_lesson(
    source: str | PathLike[str], controls: Sequence[Control], start: Settings
) -> Lesson:
    path = Path(source)
    if path.suffix != ".toml":
        names = sorted(one.stem for one in FOLDER.glob("*.toml"))
        require_choice("TOML file or bundled prompts called", str(source), names)
        path = FOLDER / f"{source}.toml"
    try:
        content = tomllib.loads(path.read_text("utf-8-sig"))
        _require_table(content, "The file", ["page", "prompt"])
        prompts = [_prompt(one, controls, start) for one in content.get("prompt", [])]
        every = [start, *(one for prompt in prompts for one in prompt.settings.values())]
        steps = _checked_steps(content.get("page", {}), controls, every)
    except (OSError, UnicodeError, tomllib.TOMLDecodeError, DataError) as error:
        raise DataError(f"The prompts in {path.name} cannot be used. {error}") from None
    return Lesson(prompts, steps, {name: {one[name] for one in every} for name in start})


def _prompt(given: Any, controls: Sequence[Control], start: Settings) -> Prompt:
    _require_table(given, "A [[prompt]]", ["question", "answer", "show"])
    texts = given.get("question"), given.get("answer")
    if not (all(isinstance(text, str) for text in texts) and isinstance(given.get("show"), dict)):
        raise DataError('Each prompt needs a question, an answer, and show."A button" = {...}.')
    settings = {}
    for button, changes in given["show"].items():
        _require_table(changes, f"The button {button!r}", list(start))
        settings[button] = reached = settle(controls, start | _numbers_checked(changes, start))
        for name, value in changes.items():
            if reached[name] != value:
                raise DataError(
                    f"The button {button!r} needs {name} = {value!r}, and with these data the "
                    f"nearest is {reached[name]!r}."
                )
    question, answer = (" ".join(text.split()) for text in texts)
    return Prompt(question, answer, settings)


def _numbers_checked(changes: Settings, start: Settings) -> Settings:
    for name, value in changes.items():
        if isinstance(value, list | dict) or isinstance(value, str) > isinstance(start[name], str):
            raise DataError(f"{name} is {value!r}. Give one value, such as {start[name]!r}.")
    return changes


def _checked_steps(
    steps: Any, controls: Sequence[Control], every: list[Settings]
) -> dict[str, Any]:
    by_name = {control.name: control for control in controls}
    _require_table(steps, "[page]", list(by_name))
    for name, given in steps.items():
        if isinstance(given, dict):
            _require_table(given, name, ["from", "to", "every"])
            every_step = given.get("every", 1)
            numbers = [*given.values(), every[0][name]]
            is_valid = isinstance(every_step, int) and every_step > 0
            is_valid &= not any(isinstance(number, str | list | dict) for number in numbers)
        else:
            is_valid = given == "all" or isinstance(given, list)
        if not is_valid:
            raise DataError(f'Give {name} a list, "all", or numbers for from, to and every.')
        known = [value for one in every for value in by_name[name].options(one)]
        for value in given if isinstance(given, list) else []:
            require_choice(f"{name} of", value, list(dict.fromkeys(known)))
    return dict(steps)


def _require_table(given: Any, subject: str, keys: list[str]) -> None:
    if not isinstance(given, dict):
        raise DataError(f"{subject} must be a table, with some of {listing(keys, 20)}.")
    if unknown := [key for key in given if key not in keys]:
        raise DataError(f"{subject} has {unknown[0]!r}, and can have only {listing(keys, 20)}.")
