"""Exhaustive dynamic programming on explicit arrays: the oracle for the grid solvers."""

import numpy as np


def ahead(value, transition):
    """E[value], where value is (stocks, shocks) and -inf counts only if it can happen."""
    dead = np.isinf(value) @ (transition > 0).T
    return np.where(dead, -np.inf, np.where(np.isinf(value), 0, value) @ transition.T)


def candidates(reward, value, transition, beta):
    """reward is (stocks, shocks, next stocks), with NaN or -inf where infeasible."""
    return np.where(np.isfinite(reward), reward, -np.inf) + beta * ahead(value, transition).T


def optimum(reward, transition, beta):
    """The value, with NaN for no plan, and the index of the lowest best choice."""
    value = np.zeros(reward.shape[:2])
    for _ in range(int(np.log(1e-16) / np.log(beta)) + len(value)):
        table = candidates(reward, value, transition, beta)
        value = table.max(axis=2)
    best = (table >= (value - 1e-12)[..., None]).argmax(axis=2)
    return np.where(np.isinf(value), np.nan, value), best
