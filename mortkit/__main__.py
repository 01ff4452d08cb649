"""``python -m mortkit`` does what the ``mortkit`` command does."""

import sys

from mortkit.course.command import main

if __name__ == "__main__":
    sys.exit(main())
