"""Reading files of any layout, and downloading them.

Open ``reading.py`` first. Chapter 2.
"""
