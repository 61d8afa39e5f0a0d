"""Fitting the background."""
