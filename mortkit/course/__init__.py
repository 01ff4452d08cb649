"""For students: checks for the exercises."""

from mortkit.course._checks import check

__all__ = ["check"]
