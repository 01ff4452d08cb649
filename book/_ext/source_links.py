"""Lead each [source] link of ``sphinx.ext.viewcode`` to where the entry is written.

By itself viewcode trusts ``__module__``, and looks there for the documented name. That misses
properties, fields, inherited methods, and the errors, which give "mortkit" as their module.
"""

import inspect
import re
from importlib import import_module
from typing import Any

from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer

from mortkit import errors

Tags = dict[str, tuple[str, int, int]]  # by name: its kind, and its first and last line


def find_source(_: Sphinx | None, module: str) -> tuple[str, Tags]:
    """Sphinx keeps one analyzer for each module, so a tag that is added here stays."""
    analyzer = ModuleAnalyzer.for_module(module)
    analyzer.analyze()
    return analyzer.code, analyzer.tags


def find_definition(_: Sphinx, namespace: str, name: str) -> str:
    """The module that defines an entry, which is tagged there with its documented name."""
    outer, _dot, member = name.partition(".")
    owner = inspect.unwrap(getattr(import_module(namespace), outer))
    if member:
        owner = next(
            base
            for base in owner.__mro__
            if member in vars(base) or member in inspect.get_annotations(base)
        )
    module = errors.__name__ if owner.__module__ == "mortkit" else owner.__module__
    tags = find_source(None, module)[1]
    # A field has no lines of its own, and leads to its class.
    tags[name] = tags.get(f"{owner.__qualname__}.{member}") or tags[owner.__qualname__]
    return module


def drop_links_back(_: Sphinx, page: str, __: str, context: dict[str, Any], ___: Any) -> None:
    """viewcode gives all the names in a file one namespace, so some of these would lead nowhere."""
    if page.startswith("_modules/"):
        context["body"] = re.sub(r'\n<a class="viewcode-back".*</a>\n', "", context["body"])
