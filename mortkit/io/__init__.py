"""Internal. Ways to get data; use them as ``mortkit.datasets``."""
