"""A generated scene, and scoring against a truth."""
