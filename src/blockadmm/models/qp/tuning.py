"""What quadratic programs are tuned by."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each constant with its unit and its reason. None of them is an option.

    Sizes are in level units. The limits that the compiled test reads are in `optimality.py`.
    """

    # The input.
    #: A bound this large stands for none, as it does in MPS files and other solvers.
    no_bound: float = 1e20
    #: The relative error of an entry of P that was written with six digits.
    data_rounding: float = 5e-6
    #: P is checked as a dense matrix up to this many rows, or if one entry in so many is set.
    small_matrix: int = 100
    full_matrix: int = 10

    # Level units.
    #: Means are of the entries to this power: low enough for all to count, but not the tiny ones.
    power: float = 0.5
    #: Passes that level the means, enough for factors of 1e±3; then passes that level the maxima.
    mean_passes: int = 20
    ruiz_passes: int = 5
    #: A bound or a cost beyond this, or under its inverse, is no guide to the typical one.
    plausible: float = 1e9

    # The test.
    #: The share of a sum's terms that rounding in a linear solve may leave.
    rounding: float = 1e-13
    #: However loose `tol` is, a size counts as at least this share of its terms.
    least_share: float = 1e-9
    #: Where terms vanish, the floor is the size that this share of the bounds or costs lie under.
    small_share: float = 0.1

    # ADMM.
    #: The first penalty.
    penalty: float = 0.3
    #: The theorem needs a penalty that settles, and allows a dual step under 1.618.
    penalty_changes: int = 40
    dual_step: float = 1.5
    #: Factors on the penalty: a smaller one is not worth a factorisation, a larger one overshoots.
    least_change: float = 4.0
    largest_change: float = 100.0
    #: The penalty stays within this factor of 1.
    penalty_reach: float = 1e6
    #: Shares of the penalty. An equality always binds, and a row without bounds never does.
    equality_weight: float = 1e3
    free_weight: float = 1e-6
    #: The share that holds x near its last value: just enough to make the matrix quasi-definite.
    proximal_weight: float = 1e-6
    #: Iterations between measurements, each of which costs about five.
    batch: int = 25
    #: ADMM goes on while the work of this many factorisations cuts its error to `window_gain`,
    #: since interior-point steps gain about as much.
    window_work: float = 3.0
    window_gain: float = 0.03
    #: The most batches in that window.
    longest_window: int = 20
    #: The same once interior-point steps have failed, and ADMM is all that is left.
    last_window: int = 100
    last_gain: float = 0.5

    # Factorisations.
    #: How many more operations LAPACK does in a second than a sparse factorisation.
    dense_speed: float = 12.0
    #: Python's part of a dense factorisation, a Newton step and an iteration, in operations.
    dense_overhead: float = 3e5
    step_overhead: float = 2e5
    iteration_overhead: float = 4e3
    #: The regularisation of a Newton matrix. Without pivoting, less than this is rarely stable.
    damping: float = 1e-9
    #: It rises by the first factor after a failure, up to the limit, and then falls by the second.
    damping_rise: float = 30.0
    damping_fall: float = 3.0
    most_damping: float = 1.0
    #: What refinement leaves of it, so that a singular system has a bounded solution.
    least_damping: float = 1e-13
    #: The most steps of refinement, and the share of the residual at which they stop.
    refinements: int = 10
    accuracy: float = 1e-9
    #: The same share for a predictor, which only guides the step.
    predictor_accuracy: float = 1e-6
    #: On the diagonal, this takes a row out of the system and leaves the pattern as it is.
    slack_give: float = 1e30

    # Polishing.
    #: ADMM polishes when a batch has moved at most this share of the rows, plus a few, on or off
    #: their bounds. Corrections of the guess can mend as many.
    settled_share: float = 0.01
    settled_rows: int = 2
    #: Guesses in one attempt after ADMM, and after an interior-point step, whose guess is better.
    polish_rounds: int = 4
    interior_rounds: int = 2
    #: Solves for each guess. The second removes the rounding of the first one's long step.
    polish_solves: int = 2
    #: Interior-point steps try it under this error, and again after each gain of this factor.
    polish_level: float = 1e-3
    polish_gain: float = 100.0

    # Interior-point steps.
    #: The `InteriorPoint` of each attempt. Most failures come of a start too near the bounds.
    starts: tuple[tuple[float, bool], ...] = ((1.0, True), (1e3, True), (1e3, False))
    #: The attempt before those, if the caller gave a start: it keeps most of what that knows.
    warm_start: tuple[float, bool] = (1e-3, False)
    #: The first slacks and prices, over the residuals that the steps must remove.
    push: float = 3.0
    #: The fit to the bounds must be this many times nearer to them: the sign of an offset.
    nearer: float = 100.0
    #: The weight of the objective in that fit, which settles what the bounds leave open.
    centre_give: float = 1e-7
    #: The share of the way to a bound that a step may go.
    boundary: float = 0.995
    #: The most that one step tries to cut the products of slack and price by.
    least_centring: float = 1e-6
    #: The residuals lag by this share of the centring. If they fall far faster than the products,
    #: multipliers grow without end wherever the feasible set has no interior.
    residual_lag: float = 0.5
    #: Lengths of a step: one that is too short to trust, and one that needs no correction.
    short_step: float = 0.1
    long_step: float = 0.7
    #: A correction aims at a step this much longer, with products within this factor of the mean.
    stretch: float = 0.3
    neighbourhood: float = 10.0
    #: Residuals under this share of their terms are rounding.
    blur: float = 1e-15
    #: An attempt ends after this many steps in which no measure fell to `progress` of its best.
    idle_steps: int = 8
    progress: float = 0.85
    most_steps: int = 200
    #: Past `tol` and unpolished, at most this many steps go on to this share of it.
    extra_steps: int = 10
    extra_gain: float = 1e-3

    # Certificates.
    #: The tolerance of the programs that yield them, and of the feasible point on a ray.
    certificate_tol: float = 1e-10
    feasible: float = 1e-6
    #: Shares of a direction's largest entry, under which the others are tried as zeros.
    noise_levels: tuple[float, ...] = (1e-6, 1e-10, 1e-14)
    #: The share of its terms by which each of a certificate's equations may fail.
    leak: float = 1e-10
    #: Its margin must be this many times what that failure could explain.
    beyond: float = 1e3


TUNING = Tuning()
