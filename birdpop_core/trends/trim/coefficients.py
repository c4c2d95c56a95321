"""The time parameters as a table, with model 3 also as a trend and deviations (section 4.2)."""

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats
from birdpop_core.data.annual_index import slope_weights
from birdpop_core.trends.trim.estimation import Solution

COLUMNS = ["term", "covariate", "category", "from", "to", "month", "additive", "se_additive"]
_Term = tuple[str, int | None, int | None, str | None, Floats]


def coefficient_table(solution: Solution, model: int, changepoints: tuple[int, ...]) -> pd.DataFrame:
    """One row a term and block. A category's rows are its differences from the baseline."""
    design, rows = solution.design, []
    terms = _terms(solution, model, changepoints)
    for block, own in zip(design.blocks, design.positions, strict=True):
        values, covariance = solution.parameters[own], solution.covariance[np.ix_(own, own)]
        for term, start, end, month, weights in terms:
            error = np.sqrt(max(weights @ covariance @ weights, 0))
            rows.append((term, *block, start, end, month, weights @ values, error))
    types = {"from": "Int64", "to": "Int64", "additive": float, "se_additive": float}
    table = pd.DataFrame(rows, columns=COLUMNS).astype(types)
    factors = np.exp(table["additive"])
    return table.assign(multiplicative=factors, se_multiplicative=factors * table["se_additive"])


def _terms(solution: Solution, model: int, changepoints: tuple[int, ...]) -> list[_Term]:
    """Each term's name, years and month, and its weights on the parameters of a block."""
    table, basis = solution.design.table, solution.design.basis
    years = table.years.tolist()
    by_year, by_month = np.split(basis, [len(years)])
    ends = [*changepoints[1:], years[-1]]
    terms: list[_Term] = [
        ("slope", start, end, None, weights)
        for start, end, weights in zip(changepoints, ends, np.eye(basis.shape[1]), strict=False)
    ]
    if model == 3:
        trend = slope_weights(table.years) @ by_year
        line = by_year.mean(axis=0) + np.outer(table.years - table.years.mean(), trend)
        terms += [("year", y, y, None, row) for y, row in zip(years, by_year, strict=True)]
        terms.append(("trend", years[0], years[-1], None, trend))
        terms += [("deviation", y, y, None, row) for y, row in zip(years, by_year - line, strict=True)]
    return terms + [("month", None, None, month, row) for month, row in zip(table.months, by_month, strict=True)]
