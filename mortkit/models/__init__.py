"""Internal. Models; use them as ``mortkit.laws``, ``mortkit.Brass`` and so on."""
