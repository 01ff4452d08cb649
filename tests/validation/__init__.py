"""Our figures beside published ones. ``python run.py validate`` writes them into the book."""
