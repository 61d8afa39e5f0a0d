"""What a checkpoint can hold."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np

#: Dicts and lists of text, numbers, None and arrays. The keys are part of the stored format.
Saved: TypeAlias = dict[str, Any]


class Stateful:
    """An object whose state a checkpoint holds.

    `SAVED` maps each key of the format to an attribute, so attributes can be renamed freely.
    Named tuples, random generators and Stateful parts are restored to what they were.
    """

    SAVED: ClassVar[Mapping[str, str]] = {}

    def saved(self) -> Saved:
        """The state, sharing its arrays."""
        return {key: _saved(getattr(self, name)) for key, name in self.SAVED.items()}

    def restore(self, saved: Saved) -> None:
        """Take up a saved state."""
        for key, name in self.SAVED.items():
            setattr(self, name, _restored(getattr(self, name), saved[key]))


def _saved(part: Any) -> Any:
    if isinstance(part, np.random.Generator):
        return part.bit_generator.state
    if isinstance(part, dict):
        return {key: _saved(item) for key, item in part.items()}
    if hasattr(part, "_asdict"):
        return part._asdict()
    return part.saved() if isinstance(part, Stateful) else part


def _restored(part: Any, saved: Any) -> Any:
    if isinstance(part, dict):
        return {key: _restored(part.get(key), item) for key, item in saved.items()}
    if hasattr(part, "_asdict"):
        return type(part)(**saved)
    if isinstance(part, np.random.Generator):
        part.bit_generator.state = saved
    elif isinstance(part, Stateful) and saved is not None:
        part.restore(saved)
    else:
        return saved
    return part
