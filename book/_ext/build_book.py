"""Build the site afresh, with warnings as errors. Arguments go to ``jupyter-book build``."""

import os
import sys
from pathlib import Path

from jupyter_book.cli.main import main

if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"  # keeps progress bars out of the outputs
    book = Path(__file__).parents[1]
    main(["build", str(book), "--all", "--warningiserror", "--keep-going", *sys.argv[1:]])
