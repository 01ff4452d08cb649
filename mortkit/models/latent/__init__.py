"""The distribution of true death rates across populations, and what follows from it."""
