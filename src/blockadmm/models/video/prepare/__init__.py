"""From the caller's frames to the sample that a background is fitted to."""
