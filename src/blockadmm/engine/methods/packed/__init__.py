"""ADMM and ProjectedADMM on flat arrays, with one compiled call for each iteration.

On a small problem NumPy's calls cost far more than their arithmetic. These steppers take the same
steps as the general ones, whose state they share. They come back to Python only for a prox that
has no compiled form, and leave to the general steppers any linear system that is nearly singular.
"""
