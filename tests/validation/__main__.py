"""Rewrite the Validation page."""

import sys

from tests.answer_keys import FORMATS, HMD
from tests.validation import (
    converging,
    forms,
    latent,
    laws,
    lee_carter,
    life_tables,
    mixing,
    sense,
    surfaces,
)
from tests.validation.report import PAGE

OPENING = """
# Validation

`python run.py validate` writes this page, and `test --long` repeats all but four sweeps,
of which it takes samples. It needs the files listed under [Contributing](contributing.md#tests).
A difference is ours minus the published figure. Open a folded table to see every one.
"""

if __name__ == "__main__":
    if not (HMD.is_dir() and FORMATS.is_dir()):
        sys.exit("Set MORTKIT_HMD to the HMD files, with the folder 'formats' beside them.")
    sections = [*life_tables.sections(), *forms.sections(), forms.sweep_section()]
    sections += [*laws.sections(), laws.sweep_section()]
    sections += [*lee_carter.sections(), converging.sweep_section(), sense.sweep_section()]
    sections += [*surfaces.sections(), *latent.sections(), *mixing.sections()]
    PAGE.write_text("\n\n".join([OPENING.strip(), *sections]) + "\n", "utf-8")
    print(f"Wrote {PAGE}")
