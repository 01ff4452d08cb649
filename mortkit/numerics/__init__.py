"""Arithmetic that several topics use, on plain arrays with no labels and no checks."""
