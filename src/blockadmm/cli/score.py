"""`blockadmm score`."""

from pathlib import Path
from typing import Annotated

import typer

from blockadmm.cli.job import running

Masks = Annotated[Path, typer.Argument(metavar="MASKS", help="A folder of masks, or a result.")]
Truth = Annotated[
    Path, typer.Argument(metavar="TRUTH", help="A folder of true masks, or a sequence.")
]


def score(masks: Masks, truth: Truth) -> None:
    """Print the precision, recall and F-measure of masks, by the CDnet rules."""
    with running() as job:
        from blockadmm.io.video.images import read_grey
        from blockadmm.io.video.truth import scored_pairs
        from blockadmm.models.video.evaluate.score import Counts

        pairs, counts = scored_pairs(masks, truth), Counts()
        with job.stage("score", "Scoring") as progress:
            for done, paths in enumerate(pairs, 1):
                mask, known = map(read_grey, paths)
                if mask.shape != known.shape:
                    raise ValueError("{} and {} differ in size".format(*paths))
                counts = counts.plus(mask > (127 if mask.max() > 1 else 0), known)
                progress(done, len(pairs))
        typer.echo(f"precision  {counts.precision:.4f}")
        typer.echo(f"recall     {counts.recall:.4f}")
        typer.echo(f"F-measure  {counts.f_measure:.4f}")
