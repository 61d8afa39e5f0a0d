"""Quick rows of `python -m benchmarks.papers`, against the published numbers."""

import numpy as np
import pytest

import blockadmm as ba
from benchmarks.papers import default, formulas, liu, wang_problem, yang, yang_problem
from benchmarks.papers.__main__ import main
from blockadmm import functions as fn

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("setting", formulas.RADII)
def test_the_spectral_radii_of_the_counterexample(setting):
    function, method, known = formulas.RADII[setting]
    assert formulas.radius(function, method) == pytest.approx(known, abs=5e-4)


@pytest.mark.parametrize("row", formulas.RANGES, ids=str)
def test_the_table_of_lin(row):
    found = ba.lin_penalties(*row[:2], row[2:])
    np.testing.assert_allclose(found, formulas.RANGES[row], atol=5e-5)


@pytest.mark.parametrize(
    ("number", "row", "trials"),
    [
        (1, (0.05, 0.5), 3),
        (1, (0.15, 0.4), 3),
        (2, (0.05, 10), 3),
        (3, (0.05, 5), 1),
        (4, (2, 0.7), 1),
    ],
    ids=str,
)
def test_the_tables_of_liu(number, row, trials):
    assert liu.misses(number, row, *liu.measure(number, row, trials)) == []


def test_a_row_that_is_off_is_marked():
    missed = liu.misses(1, (0.05, 0.5), np.array([56]), np.array([6e-7]))
    assert missed == ["iterations", "error"]


@pytest.mark.parametrize(("number", "row"), [(1, (0.15, 0.4)), (2, (0.05, 10))], ids=str)
def test_the_default_reaches_the_error_of_liu_sooner(number, row):
    run = default.trial(number, row, 0)
    assert run.status == "converged"
    assert run.reached < liu.trial(number, row, 0).iterations


def test_the_simulation_of_wang_needs_a_small_first_penalty():
    small, large = (wang_problem.simulate(first_penalty=first) for first in (1e-3, 1.0))
    assert small.status == large.status == "stopped"
    assert small.history["L"][-1] < 3e-3
    assert large.history["L"][-1] > 1


@pytest.mark.usefixtures("data")
def test_a_video_of_yang():
    scene = "Fountain"
    *_, reference = yang.ROWS[scene]
    assert yang.measure(yang_problem.frames(scene), scene) == pytest.approx(reference, abs=0.01)


@pytest.mark.parametrize("blurred", [False, True])
def test_the_model_of_yang_finds_a_moving_square(blurred):
    video = np.full((12, 16, 6), 0.3)
    for time in range(6):
        video[4:8, 2 * time : 2 * time + 3, time] = 0.9
    problem = yang_problem.model(video, fn.L1(0.01), blurred)
    for dual_step in (0.8, None):
        solution = yang_problem.run(problem, dual_step, blurred)
        assert solution.status == "stopped"
        np.testing.assert_array_equal(solution["S"] > 0.25, video > 0.5)


def test_the_command_prints_tables_and_skips_absent_data(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("benchmarks.data.DATA", tmp_path)
    main(["yang", "profiles", "lin"])
    printed = capsys.readouterr().out
    assert "yang skipped: i2r/" in printed
    assert "profiles skipped: i2r/" in printed
    assert "| 1, 1, 3, 4 | (0, 0.5) ∪ (0.7321, ∞) | (0, 0.5) ∪ (0.7321, ∞) |" in printed


@pytest.mark.parametrize("arguments", [["liu5"], ["--trials", "0"]])
def test_the_command_refuses_bad_arguments(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
