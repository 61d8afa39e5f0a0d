"""Each model of the gallery converges with the defaults, to what an independent solver finds."""

import numpy as np
import pytest
from sklearn.decomposition import NMF

from benchmarks.gallery import FOLDER, PEERS, example, minimum


def test_every_example_is_tested_and_listed():
    names = {path.stem for path in FOLDER.glob("*.py")}
    assert names == {*PEERS, "nonnegative_factorisation"}
    listed = (FOLDER / "README.md").read_text(encoding="utf-8")
    assert [name for name in names if f"({name}.py)" not in listed] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PEERS)
def test_a_convex_model_agrees_with_cvxpy(name):
    run = example(name)
    assert (run.solution.status, run.solution.guarantee.holds) == ("converged", True)
    assert run.solution.objective == pytest.approx(minimum(name, run, 1e-6), rel=5e-5)


@pytest.mark.slow
def test_the_factorisation_is_as_good_as_scikit_learns():
    run = example("nonnegative_factorisation")
    peer = NMF(4, tol=1e-8, max_iter=100_000, random_state=0).fit(run.X)
    assert run.solution.status == "converged"
    assert min(np.min(factor) for factor in run.solution.blocks.values()) >= 0
    assert run.solution.objective == pytest.approx(peer.reconstruction_err_**2 / 2, rel=1e-5)
    assert not run.solution.guarantee
