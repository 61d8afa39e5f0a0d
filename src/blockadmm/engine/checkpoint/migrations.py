"""Checkpoints of earlier format versions, as today's."""

from blockadmm._base.saved import Saved


def from_format_1(content: Saved) -> Saved:
    """Format 1 has no best iterate, and its runs are in the user's units."""
    run = content["run"]
    if isinstance(run, dict) and "watch" in run:
        run["best"], run["watch"]["level"] = None, False
        if content["identity"].get("the job") == "solve":
            if rescaler := run["stepper"].get("rescaler"):
                rescaler |= {"whole": [], "levels": {}}
            # Its verdicts had no proof, and its residuals may have hidden a row.
            run["verdict"], run["unjudged"] = None, True
    return content
