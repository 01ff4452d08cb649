"""Internal. Ways to get data; use them as ``mortkit.read``, ``mortkit.hmd`` and so on."""
