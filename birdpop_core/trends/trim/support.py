"""Whether the counts support a model, and which changepoints they support (section 2.4).

This is the one check that every fit goes through. A model that passes has a single, finite maximum
of the likelihood.
"""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from birdpop_core.arrays import Floats
from birdpop_core.errors import DataError
from birdpop_core.notices import listing, warn
from birdpop_core.trends.trim.count_array import CountTable
from birdpop_core.trends.trim.design import Design, design_for
from birdpop_core.trends.trim.equations import InverseCorrelation, Surveys, information
from birdpop_core.trends.trim.settings import Settings

#: Parameters of a block times blocks. The work grows with the cube of this.
MAX_SLOTS = 6000
#: An eigenvalue of the scaled information, or a part of a unit vector, below this is zero.
NO_INFORMATION, NO_PART = 1e-11, 1e-6


def supported_changepoints(table: CountTable, settings: Settings) -> tuple[int, ...]:
    """The changepoints that are left once the unsupported ones are deleted. An unsupported model is refused."""
    model, changepoints = settings.model, settings.changepoints_in(int(table.years[0]), int(table.years[-1]))
    _check_size(table)
    if table.months:
        _check_each(table, table.months, (0, 1), "month ", "leave out those rows")
    if model == 3:
        remedy = "use `model=2` `changepoints='all'`, which bridges such years"
        _check_each(table, table.years.tolist(), (0, 2), "", remedy)
    kept, reasons = list(changepoints), dict[str, list[int]]()
    for reason, year in _deletions(table, model, kept):
        if settings.keep_changepoints:
            raise DataError(
                f"The changepoint {year} cannot be estimated: {reason}; leave it out, or allow its deletion."
            )
        kept.remove(year)
        reasons.setdefault(reason, []).append(year)
    for reason, years in reasons.items():
        warn(f"Deleted the changepoint{'s' * (len(years) > 1)} {listing(sorted(years))}: {reason}.")
    return tuple(kept)


def _check_size(table: CountTable) -> None:
    if design_for(table, 1).slot_count > MAX_SLOTS:
        largest = max(table.covariates, key=lambda covariate: len(covariate.categories))
        raise DataError(
            f"The covariate {largest.name} has {len(largest.categories):,} categories, too many to "
            f"give each its own trend over {len(table.years)} years; merge them into fewer "
            "classes, or use `strata`."
        )


def _groups(table: CountTable) -> Iterator[tuple[str, NDArray[np.bool_] | bool]]:
    """All cells, then the cells of each category, with the words that name them."""
    yield "", True
    for covariate in table.covariates:
        for code, category in enumerate(covariate.categories):
            yield f" where {covariate.name} is {category}", covariate.codes == code


def _check_each(table: CountTable, labels: Sequence[object], axes: tuple[int, int], kind: str, remedy: str) -> None:
    """Refuse unless every category has birds in every year, or in every month."""
    for where, cells in _groups(table):
        for birds, present in ((False, table.counts >= 0), (True, table.counts > 0)):
            absent = list(compress(labels, ~np.asarray((present & cells).any(axis=axes))))
            if absent:
                fault = "No bird was counted" if birds else table.none_surveyed(table.years if kind else absent)
                raise DataError(
                    f"{fault} in {kind}{listing(absent)}{where}, so the model cannot estimate that "
                    f"{kind or 'year '}effect; {remedy}{', or merge categories' * bool(where)}."
                )


def _deletions(table: CountTable, model: int, kept: list[int]) -> Iterator[tuple[str, int]]:
    """Yield a reason and a changepoint for the caller to take out of *kept*, until all is well."""
    seen = {where: table.years[((table.counts > 0) & cells).any(axis=(0, 2))] for where, cells in _groups(table)}
    while True:
        if len(kept) > 1 and seen[""][0] >= kept[1]:
            yield f"no bird was counted before {seen[''][0]}", kept[0]
        elif empty := _empty_interval(seen, kept, int(table.years[-1])):
            yield empty
        else:
            design = design_for(table, model, tuple(kept))
            direction = _free_direction(design)
            if direction is None:
                return
            slopes = direction[design.positions[:, : len(kept)]]
            free = np.flatnonzero((np.abs(slopes) > NO_PART).any(axis=0))
            if len(kept) < 2 or not free.size:
                raise _unlinked(design, direction)
            reason = "too few sites with birds link the years on either side"
            yield reason, kept[min(free[0] + 1, len(kept) - 1)]


def _empty_interval(seen: dict[str, NDArray[np.int64]], kept: list[int], last: int) -> tuple[str, int] | None:
    """The end of the first interval in which some category has no birds, and why it must go."""
    for number, (start, end) in enumerate(zip(kept, [*kept[1:], last], strict=False)):
        for where, years in seen.items():
            if ((years > start) & (years <= end)).any():
                continue
            if len(kept) == 1:
                raise DataError(
                    f"No bird was counted after {start}{where}, so no trend can be estimated from "
                    f"that year on; {'merge categories' if where else 'use `model=1`'}, or choose "
                    "other years or changepoints."
                )
            if number + 1 == len(kept):
                return f"no bird was counted in any later year{where}", start
            return f"no bird was counted since the changepoint before{where}", end
    return None


def _free_direction(design: Design) -> Floats | None:
    """A change of the time parameters that never lowers the likelihood, if there is one.

    Such a change keeps mu wherever birds were counted and raises it at no zero count.
    """
    positive = Surveys.of(design, positive=True)
    blocks = information(positive, np.ones(len(positive.cells)), InverseCorrelation())
    squares = np.diag(blocks.profiled) + blocks.sites @ blocks.shifts**2
    scale = 1 / np.sqrt(np.maximum(squares, 1))
    values, vectors = np.linalg.eigh(scale[:, None] * blocks.profiled * scale)
    if not (values < NO_INFORMATION).any():
        return None
    directions = scale[:, None] * vectors[:, values < NO_INFORMATION]
    directions /= np.abs(directions).max(axis=0)
    surveys = Surveys.of(design)
    changes = [surveys.predictor(each) - (blocks.shifts @ each)[surveys.sites] for each in directions.T]
    mixture = _never_rising(np.transpose(changes)[surveys.counts == 0])
    if mixture is None:
        return None
    direction: Floats = directions @ mixture
    return direction / np.abs(direction).max()


def _never_rising(changes: Floats) -> Floats | None:
    """A mixture of the columns that is nowhere positive, or None if only the zero mixture is."""
    from scipy.optimize import linprog

    changes = np.unique(np.round(changes, 10), axis=0)
    values, vectors = np.linalg.eigh(changes.T @ changes)
    if values[0] < NO_INFORMATION * max(values[-1], 1):
        return np.asarray(vectors[:, 0])
    best = linprog(changes.sum(axis=0), A_ub=changes, b_ub=np.zeros(len(changes)), bounds=(-1, 1))
    return np.asarray(best.x) if best.success and best.fun < -NO_PART else None


def _unlinked(design: Design, direction: Floats) -> DataError:
    """Name the years or months, and the category, that a free direction moves."""
    table = design.table
    effects = design.effects(direction).reshape(-1, len(design.basis))
    moved = {}
    for covariate in table.covariates:
        for category in covariate.categories:
            key = covariate.name, category
            own = effects[design.blocks.index(key)] if key in design.blocks else 0
            if times := _moved_times(table, effects[0] + own):
                moved[f" where {covariate.name} is {category}"] = times
    if len(moved) == sum(len(covariate.categories) for covariate in table.covariates):
        moved = {"": _moved_times(table, effects[0])}
    where, times = next(iter(moved.items()))
    remedy = ", or use fewer covariates or categories" * bool(table.covariates)
    return DataError(
        f"The counts of {times}{where} cannot be compared with the others, because too few sites "
        f"with birds link them; use model 2 with fewer changepoints or other years{remedy}."
    )


def _moved_times(table: CountTable, effects: Floats) -> str:
    """The years, or else the months, whose effect differs from the usual one."""
    years, months = np.split(effects, [len(table.years)])
    for kind, labels, values in (("", table.years, years), ("month ", table.months, months)):
        if values.size and np.ptp(values) > NO_PART:
            usual = np.sort(values)[len(values) // 2]
            return kind + listing(np.asarray(labels)[np.abs(values - usual) > NO_PART].tolist())
    return ""
