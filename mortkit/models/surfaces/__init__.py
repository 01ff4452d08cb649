"""Smooth surfaces of mortality over age and time, and projections from them."""
