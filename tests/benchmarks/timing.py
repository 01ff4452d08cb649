"""Timing a call, and printing it beside another time."""

import timeit

import numpy as np


def median_time(call, repeat=201):
    return np.median(timeit.repeat(call, number=1, repeat=repeat))


def show(name, ours, theirs):
    print(f"{name}: {1000 * ours:.2f} ms against {1000 * theirs:.1f} ms, ratio {theirs / ours:.1f}")
