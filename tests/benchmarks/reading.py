"""Time the readers against pandas, and see how time and memory grow with the size of a load.

The files are simulated, in the layout of the Human Mortality Database.
"""

import tempfile
import time
import timeit
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import mortkit as mk

TITLES = {"Deaths_1x1": "Deaths (period 1x1)", "Exposures_1x1": "Exposure to risk (period 1x1)"}


def hmd_text(title, years):
    figures = iter(np.random.default_rng(1).uniform(1, 50_000, (years * 111, 2)))
    lines = [f"Utopia, {title}, \tLast modified: 01 Jan 2020", "", "Year Age Female Male Total"]
    for year in range(2020 - years, 2020):
        for age in [*range(110), "110+"]:
            female, male = next(figures)
            lines.append(f"{year:6}{age:>12}{female:21.2f}{male:16.2f}{female + male:16.2f}")
    return "\n".join(lines) + "\n"


def one_file(folder):
    path = folder / "Deaths_1x1.txt"
    path.write_text(hmd_text(TITLES["Deaths_1x1"], years=170))
    readers = [lambda: mk.read_table(path), lambda: pd.read_csv(path, sep=r"\s+", skiprows=2)]
    times = [[timeit.timeit(reader, number=1) for reader in readers] for _ in range(30)]
    ours, bare = 1000 * np.median(times, axis=0)
    print(f"One file: {ours:.1f} ms against {bare:.1f} ms for read_csv, ratio {ours / bare:.1f}")


def many_countries(folder):
    texts = {item: hmd_text(title, years=100) for item, title in TITLES.items()}
    codes, results = [f"C{number}" for number in range(500)], []
    for code in codes:
        (folder / code / "STATS").mkdir(parents=True)
        for item, text in texts.items():
            (folder / code / "STATS" / f"{item}.txt").write_text(text)
    for count in (50, 500):
        began = time.perf_counter()
        mk.hmd.load(codes[:count], folder=folder)
        seconds = time.perf_counter() - began
        tracemalloc.start()
        mk.hmd.load(codes[:count], folder=folder)
        results.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
        print("{} populations: {:.1f} s, {:.0f} MB at the peak".format(count, *results[-1]))
    print("Ten times the load: time x {:.1f}, memory x {:.1f}".format(*np.divide(*results[::-1])))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        one_file(Path(scratch))
        many_countries(Path(scratch))
