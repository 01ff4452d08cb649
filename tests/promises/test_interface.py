"""What users may rely on is pinned, documented and shown at work."""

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


def test_every_public_name_is_in_the_api_reference_with_an_example():
    page = (ROOT / "book/reference/api.md").read_text().replace("()", "")
    for name, member in public_names():
        assert f":: mortkit.{name}\n" in page
        assert ">>>" in member.__doc__ and "+SKIP" not in member.__doc__, name
