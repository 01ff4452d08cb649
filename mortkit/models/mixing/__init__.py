"""Borrowing strength for a small population from its neighbours."""
