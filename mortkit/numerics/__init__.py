"""Internal. Arithmetic on plain arrays, with no labels and no checks."""
