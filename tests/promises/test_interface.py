"""What users may rely on is pinned, documented and shown at work."""

import re

from tests.interface import PINNED, lines, public_names
from tests.support import ROOT


def test_nothing_that_is_pinned_has_changed():
    gone = sorted(set(PINNED.read_text().splitlines()) - set(lines()))
    assert not gone, (
        "Programs rely on these. Edit their lines in tests/interface.txt only if every call that "
        "worked still works, as with a new keyword that has a default."
    )


def test_everything_public_is_pinned():
    new = sorted(set(lines()) - set(PINNED.read_text().splitlines()))
    assert not new, "Make these private, or pin them for good with: python -m tests.interface"


def test_every_public_name_is_once_in_the_api_reference():
    pages = "".join(path.read_text("utf-8") for path in ROOT.glob("book/reference/api/*.md"))
    entries = re.findall(r"(?m)^\.\. auto\w+:: mortkit\.([\w.]+)", pages)
    assert sorted(entries) == sorted(name for name, _ in public_names())


def test_every_public_name_has_an_example():
    for name, member in public_names():
        assert ">>>" in member.__doc__ and "+SKIP" not in member.__doc__, name
