"""The units that a problem is iterated and judged in, and the way back to the user's."""
