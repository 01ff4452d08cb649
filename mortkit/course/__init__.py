"""For students: checks for the exercises."""

from mortkit.course.checks import check

__all__ = ["check"]
