"""Clips in, and masks, movies and pictures out."""
