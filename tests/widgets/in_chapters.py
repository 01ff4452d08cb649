"""Each explorer as its chapter makes it, without running the rest of the chapter."""

import ast
import re
from functools import cache

import nbformat

from tests.support import ROOT


def _names(node, context):
    return {
        one.id
        for one in ast.walk(node)
        if isinstance(one, ast.Name) and isinstance(one.ctx, context)
    }


def _needed_for(call, earlier):
    """The statements that make the names which a call uses, and the call."""
    needed, kept = _names(call, ast.Load), [call]
    for statement in reversed(earlier):
        draws = "random" in needed & _names(statement, ast.Load)  # each draw moves the later ones
        targets = getattr(statement, "targets", [])
        changed = {name for target in targets for name in _names(target, ast.expr_context)}
        if isinstance(statement, ast.Import) or draws or needed & changed:
            needed -= _names(statement, ast.Store)
            needed |= _names(statement, ast.Load)
            kept.insert(0, statement)
    return "\n".join(map(ast.unparse, kept))


def _found():
    for path in sorted(ROOT.glob("book/chapters/*.ipynb")):
        cells = nbformat.read(path, 4).cells
        body = ast.parse("\n".join(one.source for one in cells if one.cell_type == "code")).body
        calls = [at for at, one in enumerate(body) if "mk.widgets." in ast.unparse(one)]
        for place, at in enumerate(calls):
            prompts = re.search(r"with_prompts\('(.+)'\)", ast.unparse(body[at]))[1]
            yield prompts, (path.stem, place, _needed_for(body[at], body[:at]))


# By the name of its prompts: the chapter, its place among that chapter's explorers, and its code.
EXPLORERS = dict(_found())


@cache
def explorer(name):
    *before, call = EXPLORERS[name][2].split("\n")
    exec("\n".join(before), names := {})
    return eval(call, names)
