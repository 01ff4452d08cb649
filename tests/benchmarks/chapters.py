"""How long the chapters take to run, from the start of a kernel."""

import nbformat
from nbclient import NotebookClient

from tests.answer_keys import ROOT
from tests.benchmarks.timing import Row, median_time


def chapters():
    times = {30: {}, 120: {}}
    for path in sorted(ROOT.glob("book/chapters/*.ipynb")):
        notebook = nbformat.read(path, 4)
        samples = any("mk.bayes" in cell.source for cell in notebook.cells if "outputs" in cell)
        times[120 if samples else 30][path.name[:2]] = median_time(
            NotebookClient(notebook).execute, 1
        )
    for budget, which in {30: "The slowest without a sampler", 120: "With a sampler"}.items():
        number, seconds = max(times[budget].items(), key=lambda one: one[1])
        yield Row(f"{which}: Chapter {int(number)}", seconds, "Budget", budget, least=1)


BENCHMARKS = [chapters]
