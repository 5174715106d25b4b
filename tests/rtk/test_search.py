"""The integer search and the algebra, against brute force and numpy."""

import itertools
from array import array

import numpy as np
import pytest
from pytest import approx

from tinyfix.rtk import matrices
from tinyfix.rtk.integer_search import Lattice, failure_rate


def finished(work):
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value


def lattice_of(information, floats):
    upper = [array("f", row) for row in information]
    lattice = Lattice(upper, finished(matrices.factorise(upper)), list(floats))
    finished(lattice.decorrelate())
    return lattice


def correlated(rng, size, spread):
    slopes = rng.normal(size=(size, 2))
    return 0.004 * np.eye(size) + spread * slopes @ slopes.T


@pytest.mark.parametrize("seed", range(30))
def test_the_search_finds_what_brute_force_does(seed):
    rng = np.random.default_rng(seed)
    information, floats = np.linalg.inv(correlated(rng, 5, 0.1)), rng.uniform(-50, 50, 5)
    candidates = np.array(list(itertools.product(range(-4, 5), repeat=5))) + floats.round()
    costs = np.einsum("ij,jk,ik->i", candidates - floats, information, candidates - floats)
    best, rival = np.argsort(costs)[:2]
    ratio = costs[rival] / costs[best]
    integers, cost = finished(lattice_of(information, floats).search(1 + 0.99 * (ratio - 1)))
    assert integers == list(candidates[best]) and cost == approx(costs[best], rel=1e-3)
    assert finished(lattice_of(information, floats).search(1.01 * ratio)) is None


def test_the_stated_failure_rate_bounds_the_real_one():
    rng = np.random.default_rng(1)
    covariance = correlated(rng, 7, 2.0)
    draws = rng.multivariate_normal(np.zeros(7), covariance, 1500)
    lattices = [lattice_of(np.linalg.inv(covariance), floats) for floats in draws]
    failures = sum(any(finished(lattice.search(1.0))[0]) for lattice in lattices) / len(draws)
    assert 0 < failures <= 1.3 * failure_rate(lattices[0].weights) < 5 * failures


def test_eliminating_nuisances_is_the_schur_complement():
    rng = np.random.default_rng(2)
    weights, design, priors = rng.uniform(1, 9, 8), rng.normal(size=(8, 3)), np.array([0.0, 0.5, 2.0])
    nuisances = [(list(enumerate(column)), prior) for column, prior in zip(design.T, priors, strict=True)]
    pulled = np.diag(weights) @ design
    expected = np.diag(weights) - pulled @ np.linalg.inv(design.T @ pulled + np.diag(priors)) @ pulled.T
    assert np.triu(finished(matrices.information(list(weights), nuisances))) == approx(np.triu(expected), abs=1e-5)
