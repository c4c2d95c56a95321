"""`dail-madsen` on every species of Nova Scotia and New Jersey since 1987, and on ever larger simulated counts."""

import time

import pandas as pd
from common import SHARED, print_table

import birdpop_core as bp
from birdpop_core.notices import recorded


def outcome(counts: pd.DataFrame) -> dict[str, object]:
    """How one fit ends, what it costs, and the measured errors of its approximations."""
    started = time.process_time()
    try:
        with recorded(quiet=True):
            fit = bp.fit_dail_madsen(counts)
    except bp.BirdpopError as refusal:
        return {"end": f"Refused: {str(refusal)[:19]}", "seconds": time.process_time() - started}
    return {
        "end": f"Doubtful: {fit.doubts[0].split(':')[0].split(',')[0]}" if fit.doubtful else "Sound",
        "seconds": time.process_time() - started,
        "count": counts["count"].max(),
        "bound": abs(fit.diagnostics.bound_error),
        "missing": abs(fit.diagnostics.missing_error),
    }


def main() -> None:
    outcome(bp.simulate_dynamics().counts)  # compiles, if this is the first run
    with recorded(quiet=True):
        states = ["Nova Scotia", "New Jersey"]
        survey = bp.read_bbs(SHARED / "data/bbs/usgs", species="all", states=states, from_year=1987)
    ends = pd.DataFrame([outcome(counts) for _, counts in survey.counts.groupby("species")]).groupby("end")
    print_table(
        ["End", "Species", "Median s", "Most s", "Largest window error", "Largest missing-value error"],
        (
            [
                end,
                len(rows),
                rows["seconds"].median(),
                *rows[["seconds", "bound", "missing"]].max().astype(object).fillna(""),
            ]
            for end, rows in ends
        ),
    )
    scaled = [
        outcome(bp.simulate_dynamics(50, weather=True, initial=birds, recruitment=0.15 * birds).counts)
        for birds in (10, 100, 1_000, 10_000, 100_000)
    ]
    print_table(
        ["Largest count, 50 sites x 20 years", "Processor s", "Window error", "End"],
        ([f"{row['count']:,}", row["seconds"], row["bound"], row["end"]] for row in scaled),
    )


if __name__ == "__main__":
    main()
