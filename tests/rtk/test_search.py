"""The integer search and the algebra, against brute force and numpy."""

import itertools
from array import array

import numpy as np
import pytest
from pytest import approx

from tinyfix.rtk import matrices
from tinyfix.rtk.acceptance import WEAK_EVIDENCE
from tinyfix.rtk.evidence import against_chance, against_rival
from tinyfix.rtk.integer_search import Lattice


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
    lattice = lattice_of(information, floats)
    integers, evidence = finished(lattice.search(5))
    expected = min(against_chance(lattice.weights, costs[best]), against_rival(5, costs[best], costs[rival]))
    assert integers == list(candidates[best]) and evidence == approx(expected, abs=0.02)


def evidences(covariance, draws):
    return [finished(lattice_of(np.linalg.inv(covariance), floats).search(len(floats))) for floats in draws]


@pytest.mark.parametrize("claimed", [0.2, 1, 5])
def test_chance_reaches_no_evidence_more_often_than_stated_whatever_the_model_claims(claimed):
    rng = np.random.default_rng(1)
    found = [e for _, e in evidences(claimed * correlated(rng, 7, 0.5), rng.uniform(-9, 9, (1500, 7)))]
    assert all(np.mean(np.greater(found, level)) <= np.exp(-level) for level in (1, 2, 3, 4)) and max(found) > 0


def test_right_integers_are_accepted_and_an_overconfident_model_accepts_no_wrong_ones():
    rng = np.random.default_rng(1)
    covariance = correlated(rng, 10, 0.5)
    sound, noisy = (evidences(covariance, rng.multivariate_normal(np.zeros(10), f * covariance, 400)) for f in (1, 12))
    assert sum(evidence >= WEAK_EVIDENCE for _, evidence in sound) > 280
    assert sum(any(integers) for integers, _ in noisy) > 100
    assert not [evidence for integers, evidence in sound + noisy if any(integers) and evidence >= WEAK_EVIDENCE]


def test_eliminating_nuisances_is_the_schur_complement():
    rng = np.random.default_rng(2)
    weights, design, priors = rng.uniform(1, 9, 8), rng.normal(size=(8, 3)), np.array([0.0, 0.5, 2.0])
    nuisances = [(list(enumerate(column)), prior) for column, prior in zip(design.T, priors, strict=True)]
    pulled = np.diag(weights) @ design
    expected = np.diag(weights) - pulled @ np.linalg.inv(design.T @ pulled + np.diag(priors)) @ pulled.T
    assert np.triu(finished(matrices.information(list(weights), nuisances))) == approx(np.triu(expected), abs=1e-5)
