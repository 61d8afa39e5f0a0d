"""Following the camera, and the one frame of reference that its views are brought to."""
