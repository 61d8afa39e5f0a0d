"""The model of a finished completion, fitted afresh to fewer entries."""

import warnings

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.threads import Workers
from blockadmm.engine.driver import Controls
from blockadmm.engine.status import Status
from blockadmm.models.completion.api import complete_matrix, standardised
from blockadmm.models.completion.model import Model
from blockadmm.models.completion.result import Completion
from blockadmm.models.completion.search import run
from blockadmm.models.completion.stepper import CompletionStepper

# The fit only serves to judge the model.
_MOST_ITERATIONS = 200


def refitted(done: Completion, values: Array) -> Array:
    """Its value at every entry. A warm start would remember the entries that are hidden."""
    settings = done.settings
    with warnings.catch_warnings(action="ignore"):
        if settings["rank"] is not None:
            options = {
                name: settings[name] for name in ("rank", "nonnegative", "smoothness", "tol")
            }
            again = complete_matrix(values, **options, max_iter=_MOST_ITERATIONS)
            status, low = again.solution.status, again.low_rank
        else:
            center, scale = standardised(values, centered=True)
            model = Model(settings["weight"], None, settings["smoothness"], None)
            with Workers() as workers:
                stepper = CompletionStepper(model, (values - center) / scale, workers)
                status = run(
                    stepper, Controls(settings["tol"], settings["tol"], _MOST_ITERATIONS)
                ).status
            low = np.asarray(center + scale * stepper.low)
    if status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    return low
