"""Stepwise selection of changepoints by Wald and score tests (section 4.1)."""

from typing import NamedTuple

import numpy as np

from birdpop_core.notices import listing, warn
from birdpop_core.progress import Progress
from birdpop_core.trends.trim.count_array import CountTable
from birdpop_core.trends.trim.design import Design, design_for
from birdpop_core.trends.trim.equations import InverseCorrelation, Surveys, information, score
from birdpop_core.trends.trim.estimation import Solution, solve
from birdpop_core.trends.trim.external import score_covariance
from birdpop_core.trends.trim.settings import Settings
from birdpop_core.trends.trim.wald import Test, changepoint_tests, chi_square_test


class Step(NamedTuple):
    """A changepoint that was removed or restored, and the p-value that decided it."""

    action: str
    changepoint: int
    p: float


def select_changepoints(
    table: CountTable, candidates: tuple[int, ...], settings: Settings, progress: Progress
) -> tuple[Solution, tuple[int, ...], tuple[Step, ...]]:
    """Remove the least significant changepoint, restore the most significant, and repeat.

    Every changepoint may go, which leaves model 1. A selection that returns to a set it has
    already left ends there.
    """
    kept, steps, visited = candidates, list[Step](), set()

    def refit() -> Solution:
        share = len(steps) / (len(steps) + len(kept) + 1)
        design = design_for(table, 2, kept)
        return solve(design, settings, lambda *_: progress(share, "Selecting changepoints"))

    solution = refit()
    while kept not in visited:
        visited.add(kept)
        worst = max(changepoint_tests(solution, kept), key=lambda test: test.p, default=None)
        if worst is not None and worst.p > settings.p_remove:
            steps.append(Step("removed", int(worst.term), worst.p))
            kept = tuple(year for year in kept if year != int(worst.term))
            solution = refit()
        latest = [step.changepoint for step in steps if step.action == "removed"][-1:]
        others = [year for year in candidates if year not in (*kept, *latest)]
        best = min(score_tests(solution, others), key=lambda test: test.p, default=None)
        if best is not None and best.p < settings.p_enter:
            steps.append(Step("restored", int(best.term), best.p))
            kept = tuple(sorted((*kept, int(best.term))))
            solution = refit()
    if removed := [year for year in candidates if year not in kept]:
        warn(
            f"Stepwise selection removed the changepoint{'s' * (len(removed) > 1)} "
            f"{listing(removed)}{'' if kept else ', which leaves a model without a trend'}."
        )
    return solution, kept, tuple(steps)


def score_tests(solution: Solution, years: list[int]) -> list[Test]:
    """Test a change of slope in each of these years without fitting it (equation 51)."""
    if not years:
        return []
    table, fitted = solution.design.table, solution.design.year_basis
    bends = np.maximum(table.years[:, None] - np.array(years), 0)
    surveys = Surveys.of(Design(table, np.hstack([bends, fitted])))
    roots = np.sqrt(solution.expected)
    inverse = InverseCorrelation.of(surveys.gaps, solution.serial_correlation)
    scores, blocks = score(surveys, roots, inverse), information(surveys, roots, inverse)
    if table.covariance is None:
        spread = solution.overdispersion * blocks.profiled
    else:
        spread = score_covariance(surveys, blocks)
    old = surveys.design.positions[:, len(years) :].ravel()
    adjusted = np.eye(len(scores))
    adjusted[:, old] -= np.linalg.solve(blocks.profiled[np.ix_(old, old)], blocks.profiled[old]).T
    tests = []
    for year, new in zip(years, surveys.design.positions.T, strict=False):
        rows = adjusted[new]
        tests.append(chi_square_test("score", year, rows @ scores, rows @ spread @ rows.T))
    return tests
