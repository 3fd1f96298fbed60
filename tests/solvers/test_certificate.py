import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import flow_problems, lambdas, seeds

from msfn_cli import Chain, Complex, FlatNorm
from msfn_cli.solvers import lp
from msfn_cli.solvers.certificate import closes_gap, lower_bound
from msfn_cli.solvers.clock import Clock
from msfn_cli.solvers.solver import _checked
from sample_meshes.make_samples import curve


def clock():
    return Clock(None, threading.Event())


@pytest.fixture(scope="module")
def solved():
    file = curve(21)
    problem = FlatNorm(
        Complex(file.points, file.cells[2].simplices), Chain(file.points, file.cells[1].simplices)
    ).problem
    return problem, lp.solve(problem, 5, clock())


def test_a_sound_certificate_is_accepted(solved):
    problem, claim = solved
    result = _checked(problem, 5, "lp", claim, clock())
    assert result.optimal and result.flat_norm < problem.mass


@pytest.mark.parametrize(
    "damage",
    [
        lambda phi, problem: -phi,
        lambda phi, problem: 0.999 * phi,
        lambda phi, problem: 1.01 * phi,
        lambda phi, problem: np.roll(phi, 1),
        lambda phi, problem: phi[1:],
        lambda phi, problem: np.r_[np.nan, phi[1:]],
        lambda phi, problem: np.sign(problem.t) * problem.w,
        lambda phi, problem: (
            phi + (np.arange(len(phi)) == np.flatnonzero(problem.t == 0)[50]) * 2 * problem.w
        ),
    ],
)
def test_a_damaged_certificate_is_rejected(solved, damage):
    problem, claim = solved
    assert not _checked(problem, 5, "lp", claim._replace(phi=damage(claim.phi, problem)), clock()).optimal


def test_a_wrong_answer_is_rejected_even_if_the_solver_finished(solved):
    problem, claim = solved
    s = claim.s.copy()
    s[np.flatnonzero(s)[0]] = 0
    assert not _checked(problem, 5, "cbc", claim._replace(s=s, searched=True), clock()).optimal


@given(flow_problems(), seeds, lambdas, st.sampled_from([None, 20]))
def test_no_phi_proves_more_than_the_optimum(problem, seed, lam, limit):
    norm = FlatNorm(*problem, max_multiplicity=limit)
    random, matrices = np.random.default_rng(seed), norm.problem
    phi = matrices.w * (np.sign(matrices.t) * random.uniform(0, 3) + random.normal(0, 0.1, len(matrices.w)))
    assert lower_bound(matrices, lam, phi) <= norm.solve(lam).flat_norm + 1e-7 * matrices.mass


def test_the_gap_that_counts_as_closed(solved):
    problem, _ = solved
    assert closes_gap(problem, 1, 1 - 0.9e-7) and not closes_gap(problem, 1, 1 - 1.1e-7)
