"""Wald tests (sections 2.8.2 and 4.2.1)."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from birdpop_core.arrays import Floats
from birdpop_core.trends.trim.estimation import Solution


class Test(NamedTuple):
    """One row of the table of tests."""

    test: str
    term: str
    statistic: float
    df: int
    p: float


def chi_square_p(statistic: float, degrees_of_freedom: int) -> float:
    """The chance of a larger chi-square; NaN without degrees of freedom."""
    return float(chdtrc(degrees_of_freedom, max(statistic, 0))) if degrees_of_freedom > 0 else np.nan


def chi_square_test(test: str, term: object, values: Floats, covariance: Floats) -> Test:
    """Test that *values* are all zero, by ``W = values' covariance^-1 values``.

    >>> round(chi_square_test("slope", "", np.array([0.2]), np.array([[0.01]])).p, 4)
    0.0455
    """
    statistic = float(values @ np.linalg.lstsq(covariance, values, rcond=1e-14)[0])
    return Test(test, str(term), statistic, len(values), chi_square_p(statistic, len(values)))


def wald_tests(solution: Solution, model: int, changepoints: tuple[int, ...]) -> list[Test]:
    """Every test that applies: of covariates, and of the slope, its changes or the deviations."""
    design = solution.design
    tests = _covariate_tests(solution)
    if len(design.blocks) == 1 and changepoints == (design.table.years[0],):
        tests.append(changepoint_tests(solution, changepoints)[0]._replace(test="slope", term=""))
    elif model == 2:
        tests += changepoint_tests(solution, changepoints)
    elif model == 3 and len(design.blocks) == 1 and len(design.table.years) > 2:
        tests.append(_deviations_test(solution))
    return tests


def changepoint_tests(solution: Solution, changepoints: tuple[int, ...]) -> list[Test]:
    """Test that no category's slope changes at a changepoint. The slope before the first is 0."""
    positions, tests = solution.design.positions, []
    for number, year in enumerate(changepoints):
        contrasts = np.zeros((len(positions), positions.size))
        contrasts[np.arange(len(positions)), positions[:, number]] = 1
        if number:
            contrasts[np.arange(len(positions)), positions[:, number - 1]] = -1
        tests.append(_contrast_test("changepoint", year, solution, contrasts))
    return tests


def _covariate_tests(solution: Solution) -> list[Test]:
    design, tests = solution.design, []
    for covariate in design.table.covariates:
        own = design.positions[[name == covariate.name for name, _ in design.blocks]].ravel()
        if own.size:
            values, covariance = solution.parameters[own], solution.covariance[np.ix_(own, own)]
            tests.append(chi_square_test("covariate", covariate.name, values, covariance))
    return tests


def _deviations_test(solution: Solution) -> Test:
    """Year effects lie on a line just when their second differences vanish (equation 62)."""
    design = solution.design
    contrasts = np.diff(design.basis[: len(design.table.years)], n=2, axis=0)
    return _contrast_test("deviations", "", solution, contrasts)


def _contrast_test(test: str, term: object, solution: Solution, contrasts: Floats) -> Test:
    covariance = contrasts @ solution.covariance @ contrasts.T
    return chi_square_test(test, term, contrasts @ solution.parameters, covariance)
