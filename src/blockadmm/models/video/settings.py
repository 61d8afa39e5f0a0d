"""The options of a separation, checked once."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from blockadmm._base import checks
from blockadmm.engine.driver import Controls
from blockadmm.functions.entrywise import Entrywise
from blockadmm.functions.penalties import as_penalty

BACKGROUNDS = ("auto", "static", "low-rank")


@dataclass(frozen=True)
class Stages:
    """What the default model adds to the plain one. The benchmark turns each off in turn."""

    camera: bool = True
    cuts: bool = True
    exposure: bool = True
    local_light: bool = True
    rank: bool = True
    ghosts: bool = True
    overlay: bool = True
    pixel_noise: bool = True
    neighbours: bool = True
    shadows: bool = True
    hard_shadows: bool = True
    edges: bool = True
    coherence: bool = True
    audit: bool = True


@dataclass(frozen=True)
class Settings:
    """The arguments of `separate_video`, with every default filled in."""

    sensitivity: float = 1.0
    background: str = "auto"
    sparse_penalty: Any = None
    blur: float | None = None
    plain: bool = False
    weight: float | None = None
    tol: float | None = None
    max_iter: int = 2000
    stages: Stages = dataclasses.field(default_factory=Stages)

    def __post_init__(self) -> None:
        checks.positive("sensitivity", self.sensitivity)
        if self.background not in BACKGROUNDS:
            raise ValueError(
                f"background must be auto, static or low-rank, not {self.background!r}"
            )
        if self.plain and self.background == "low-rank":
            raise ValueError("the plain model has a static background")
        if self.weight is not None and not self.plain:
            raise ValueError("weight belongs to the plain model; otherwise use sensitivity")
        penalty = self.sparse_penalty or ("l1" if self.plain else "mcp")
        blur = None if self.blur is None else checks.nonnegative("blur", self.blur) or None
        weight = self.weight if self.weight is None else checks.positive("weight", self.weight)
        if self.plain and weight is None and isinstance(penalty, str):
            weight = 0.1
        # Residuals are relative to the noise, so 1e-2 is far under one level of brightness.
        usual = 1e-3 if self.plain else 1e-2
        # Undoing a blur is ill-posed: further iterations would mostly sharpen the noise.
        tol = (5e-2 if blur else usual) if self.tol is None else checks.nonnegative("tol", self.tol)
        vars(self).update(sparse_penalty=penalty, blur=blur, weight=weight, tol=tol)
        as_penalty("sparse_penalty", penalty)
        checks.count("max_iter", self.max_iter)

    @property
    def penalty(self) -> Entrywise:
        """The penalty before it is stretched to the noise or the weight."""
        return as_penalty("sparse_penalty", self.sparse_penalty)

    @property
    def local_light(self) -> bool:
        """Whether light may differ from place to place."""
        return self.stages.local_light and self.background != "static"

    @property
    def controls(self) -> Controls:
        """When the run stops."""
        return Controls(self.tol or 0.0, self.tol or 0.0, self.max_iter)

    def as_dict(self) -> dict[str, Any]:
        """For a summary."""
        return {name: value for name, value in vars(self).items() if name != "stages"}
