"""One file for each explorer, and the panels and controls that they share."""
