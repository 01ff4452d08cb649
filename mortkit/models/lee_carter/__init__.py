"""Lee-Carter and its family."""
