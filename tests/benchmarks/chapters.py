"""How long the chapters take to run, from the start of a kernel."""

import nbformat
from nbclient import NotebookClient

from tests.answer_keys import ROOT
from tests.benchmarks.timing import duration, median_time


def chapters():
    times = {False: {}, True: {}}
    for path in sorted(ROOT.glob("book/chapters/*.ipynb")):
        notebook = nbformat.read(path, 4)
        samples = any("mk.bayes" in cell.source for cell in notebook.cells if "outputs" in cell)
        times[samples][int(path.name[:2])] = median_time(NotebookClient(notebook).execute, 1)
    for samples, which in {False: "Without a sampler", True: "With a sampler"}.items():
        number, seconds = max(times[samples].items(), key=lambda one: one[1])
        yield f"{which}: Chapter {number}", duration(seconds)


COLUMNS = ("The slowest", "Time")
BENCHMARKS = [chapters]
