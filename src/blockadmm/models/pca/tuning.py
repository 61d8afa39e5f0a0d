"""What robust PCA is tuned by."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each constant with its unit and its reason. None of them is an option."""

    #: Relative residual: on real data the parts no longer change visibly under it.
    default_tol: float = 1e-3

    #: One change of the penalty, as a factor. A faster rise freezes real data.
    penalty_factor: float = 1.5
    #: Changes of the penalty: the theorems need them to end.
    most_changes: int = 200
    #: The penalty stays while dual residual / primal residual lies in this band.
    balanced: tuple[float, float] = 1.0, 10.0
    #: Under this ratio of the residuals the penalty takes two steps at once.
    far_too_small: float = 0.5
    #: S counts as sparse up to this share of the observed entries.
    sparse_share: float = 0.4
    #: The factor by which the band leans to a large penalty on a sparse S, during the rush.
    rush: float = 1000.0
    #: That factor after the rush, when a further rise would freeze the iterates.
    lean: float = 20.0
    #: The iterations over which the rush must show progress.
    rush_span: int = 4
    #: The factor by which they must bring the dual residual down.
    rush_gain: float = 0.75

    #: The cut of singular values, over the spectral norm of the noise, which must not pass.
    singular_margin: float = 1.2
    #: The cut of entries, in deviations of the noise: few sound entries reach it.
    entry_margin: float = 3.0
    #: The same for ℓ1, which leaves its cut behind on every outlier and so needs Huber's.
    huber_margin: float = 1.345
    #: The least noise level, over the typical size of an entry: exact data stop here.
    least_level: float = 1e-7
    #: The first noise level, over that size. A high one leaves few local minima.
    first_level: float = 0.2
    #: The factor by which the level falls, slowly enough to stay in one valley.
    descent: float = 0.7
    #: The dual residual under which the level may fall again.
    settled: float = 0.1
    #: The entries that the noise is measured on: enough for a median within 1%.
    noise_entries: int = 50_000

    #: The entries on which the zeros of S are counted: the schedule needs only a rough share.
    counted_entries: int = 20_000

    #: The range of a shard. The scheduler pays for each, so they grow with the data.
    shard_bytes: tuple[int, int] = (2**25, 2**28)
    #: Shards for each thread of the cluster, so that none waits for another's last.
    shards_per_thread: int = 4
    #: Shards of a small matrix, so that it is still shared out.
    least_shards: int = 8
    #: Rows of a shard: with fewer, a task's overhead outweighs its work.
    least_shard_rows: int = 256
    #: A shard over a worker's memory. A task holds five times its shard, and Dask kills a worker
    #: that fills up faster than it can spill.
    shard_memory_share: float = 1 / 80


TUNING = Tuning()
