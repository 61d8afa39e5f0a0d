"""Saving a run, and resuming it to the result that it would have reached."""

from blockadmm.engine.checkpoint.saver import Checkpoint, Destination, Saver, saver_for

__all__ = ["Checkpoint", "Destination", "Saver", "saver_for"]
