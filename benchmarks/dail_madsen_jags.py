"""The posterior of `dail-madsen` beside that of JAGS, on a small simulated survey with gaps and missing weather."""

import numpy as np
import pandas as pd
from common import print_table
from dail_madsen_peer import has_jags, run_jags

import birdpop_core as bp
from birdpop_core.notices import recorded

NODES = {
    **{f"theta[{k}]": name for k, name in enumerate(["log_lambda", "log_gamma", "logit_phi", "logit_p"], 1)},
    "theta[5]": "temperature",
    "theta[6]": "time",
    **{f"by_{name}[{code + 1}]": f"{name}[{code}]" for name in ("wind", "sky") for code in (1, 2)},
}


def draws_by_node(fit: bp.DailMadsenFit) -> pd.DataFrame:
    """Our draws under the names that they have in JAGS."""
    columns = {node: fit.parameter_draws[name] for node, name in NODES.items()}
    birds = {"abundance": fit.draws.abundance(), "recruits": fit.draws.recruits, "losses": fit.draws.losses}
    for name, draws in birds.items():
        columns |= {f"{name}[{year}]": totals for year, totals in enumerate(draws.sum(axis=1).T, 1)}
    return pd.DataFrame(columns, dtype=float)


def main() -> None:
    if not has_jags():
        print("JAGS is not installed, so there is nothing to compare with.")
        return
    settings = {"initial": 6, "recruitment": 0.8, "survival": 0.85, "detection": 0.65, "surveyed_share": 0.9}
    counts = bp.simulate_dynamics(40, range(2001, 2011), weather=True, seed=1, **settings).counts
    counts.loc[::10, "temperature"] = np.nan
    with recorded(quiet=True):
        ours = draws_by_node(bp.fit_dail_madsen(counts, min_surveys=1, draws=10_000))
    jags = run_jags(counts, chains=3, adapt=2_000, iterations=25_000)[1].loc[ours.columns]
    gaps = pd.DataFrame(
        {
            "mean": ours.mean() - jags["mean"],
            "lower": ours.quantile(0.025) - jags["lower"],
            "upper": ours.quantile(0.975) - jags["upper"],
        }
    ).div(jags["sd"], axis=0)
    print_table(
        ["Parameter", "birdpop mean (sd)", "JAGS mean (sd)", "Effective draws in JAGS"],
        (
            [
                name,
                f"{ours[node].mean():.3f} ({ours[node].std():.3f})",
                "{mean:.3f} ({sd:.3f})".format(**row),
                int(row.effective),
            ]
            for name, (node, row) in zip(NODES.values(), jags.iterrows(), strict=False)
        ),
    )
    kinds = ["parameters" if node in NODES else f"yearly {node.partition('[')[0]}" for node in ours]
    print_table(
        ["Largest difference, in posterior sd", "Mean", "2.5% limit", "97.5% limit"],
        gaps.abs().groupby(kinds).max().itertuples(),
    )


if __name__ == "__main__":
    main()
