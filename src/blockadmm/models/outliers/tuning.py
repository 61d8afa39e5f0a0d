"""What the search for outliers is tuned by."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each constant with its unit and its reason. None of them is an option."""

    #: The chance that Gaussian noise alone puts any cell of the table on the list.
    false_alarm: float = 0.05
    #: A robust estimate of the noise is worth a plain one from this share of the cells.
    efficiency: float = 0.6
    #: Deviations beyond which a cell has no say in the fit, even if it is not listed.
    fit_cut: float = 4.0
    #: Rounds of the factor model, which bounds the time where the noise never settles.
    most_rounds: int = 35
    #: The relative change of the noise at which its descent ends and all cells are admitted.
    slowed: float = 0.1
    #: The relative change of the noise that no longer moves a score.
    settled: float = 0.02
    #: A round costs cells·rank². Past this the table is large on both sides, so leverage is slight
    #: and plain residuals serve.
    most_work: float = 4e8
    #: The rank up to which the factor model runs at any cost: a narrow table needs it.
    always_afforded: int = 15
    #: Spreads beyond which a cell is an outlier whatever its size, and only costs precision.
    far: float = 1e6

    #: A factor counts if it exceeds the spectral norm of the noise by this ratio.
    factor_margin: float = 1.15
    #: Up to this many columns, outliers leave a row one at a time: each misleads the rest.
    narrow: int = 30
    #: Sweeps that take outliers out of the rows, which bounds the time of a round.
    most_sweeps: int = 12

    #: Mixtures judge a table of up to this many columns, from this many rows and rows for each.
    most_local: int = 60
    least_local: int = 100
    rows_per_column: int = 8
    #: What they must gain on one Gaussian, in the middle column, in nats for each cell.
    local_gain: float = 0.02
    #: The degrees of freedom of a component: real rows vary in how noisy they are.
    freedom: float = 10.0
    #: The score from which a cell is taken out of its row, and the cells that a row may lose.
    suspect: float = 3.2
    most_culprits: int = 4
    #: The share of the listed cells that may be there by chance, and the least score to be listed.
    false_share: float = 0.15
    least_score: float = 3.2
    #: Spreads, on its column's own scale, from which a cell is listed whatever its row says.
    wild: float = 12.0
    #: The other values that a column of mostly one value needs, for those to judge each other.
    least_apart: int = 8
    #: Noise under this share of the spread marks an exact table, which needs no other model.
    exact: float = 1e-3

    #: The least noise, over the spread of a column: exact data stop here.
    least_noise: float = 1e-6

    #: The rows of a store that its columns' noise is measured on.
    sampled_rows: int = 2000
    #: The most cells of that sample, which comes to one machine.
    sampled_cells: int = 4_000_000


TUNING = Tuning()
