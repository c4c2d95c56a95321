"""The posterior of `dail-madsen` beside that of JAGS, on a small simulated survey with gaps and missing weather.

Recruitment is made to fall at some sites, to see whether JAGS too takes that for rising loss. JAGS runs the
model under each set of priors, and written in two ways, since its samplers for them disagree. Each form takes six
minutes or more; name one to run only it.
"""

import sys

import numpy as np
import pandas as pd
from common import print_table
from dail_madsen_peer import AS_PUBLISHED, AS_TABLES, has_jags, run_jags

import birdpop_core as bp
from birdpop_core.notices import recorded
from birdpop_core.simulate.dynamics import SimulatedDynamics

SITES, REGION, YEARS = 40, 15, range(2001, 2013)
FORMS = {
    "natural": {"birds": AS_TABLES, "priors": "natural", "adapt": 500, "iterations": 30_000},
    "tables": {"birds": AS_TABLES, "priors": "paper", "adapt": 500, "iterations": 11_000},
    "published": {"birds": AS_PUBLISHED, "priors": "paper", "adapt": 2_000, "iterations": 20_000},
}
NODES = {
    **{f"theta[{k}]": name for k, name in enumerate(["log_lambda", "log_gamma", "logit_phi", "logit_p"], 1)},
    "theta[5]": "temperature",
    "theta[6]": "time",
    **{f"by_{name}[{code + 1}]": f"{name}[{code}]" for name in ("wind", "sky") for code in (1, 2)},
}


def simulate() -> SimulatedDynamics:
    recruitment = np.full((SITES, len(YEARS) - 1), 1.2)
    recruitment[:REGION] = np.linspace(1.2, 0, len(YEARS) - 1)
    rates = {"initial": 8, "recruitment": recruitment, "survival": 0.85, "detection": 0.65}
    simulated = bp.simulate_dynamics(SITES, YEARS, weather=True, surveyed_share=0.9, seed=1, **rates)
    simulated.counts.loc[::10, "temperature"] = np.nan
    return simulated


def birds_by_node(draws: bp.DynamicsDraws) -> pd.DataFrame:
    """The yearly totals and the region's changes, by draw, under the names that they have in JAGS."""
    birds, columns = {"abundance": draws.abundance(), "recruits": draws.recruits, "losses": draws.losses}, {}
    for name, values in birds.items():
        columns |= {f"{name}[{year}]": totals for year, totals in enumerate(values.sum(axis=1).T, 1)}
    before = birds["abundance"][:, :REGION, :-1].sum(axis=1)
    for name, moved in (("delta_r", draws.recruits), ("delta_l", draws.losses)):
        columns[name] = np.polyfit(YEARS[1:], (moved[:, :REGION].sum(axis=1) / before).T, 1)[0]
    return pd.DataFrame(columns, dtype=float)


def main(*forms: str) -> None:
    if not has_jags():
        print("JAGS is not installed, so there is nothing to compare with.")
        return
    simulated = simulate()
    for name in forms or FORMS:
        form = FORMS[name]
        with recorded(quiet=True):
            fit = bp.fit_dail_madsen(simulated.counts, min_surveys=1, priors=form["priors"], draws=10_000)
        ours = birds_by_node(fit.draws).assign(**{node: fit.parameter_draws[column] for node, column in NODES.items()})
        jags = run_jags(simulated.counts, chains=3, region=REGION, **form)[1]
        print(f"The form {name}, under {form['priors']} priors; JAGS ran 3 x {form['iterations']:,} iterations\n")
        compare(ours, jags.loc[ours.columns], birds_by_node(simulated.truth).iloc[0])


def compare(ours: pd.DataFrame, jags: pd.DataFrame, truth: pd.Series) -> None:
    def beside(node: str, scale: float = 1) -> list[str]:
        moments = [(ours[node].mean(), ours[node].std()), jags.loc[node, ["mean", "sd"]]]
        return [f"{scale * mean:.3f} ({scale * sd:.3f})" for mean, sd in moments]

    programs = ["birdpop mean (sd)", "JAGS mean (sd)"]
    print_table(
        ["Parameter", *programs, "Effective draws in JAGS"],
        ([name, *beside(node), int(jags.loc[node, "effective"])] for node, name in NODES.items()),
    )
    limits = {"mean": ours.mean(), "lower": ours.quantile(0.025), "upper": ours.quantile(0.975)}
    gaps = pd.DataFrame({name: (values - jags[name]) / jags["sd"] for name, values in limits.items()})
    kinds = ["parameters" if node in NODES else node.partition("[")[0] for node in ours]
    print_table(
        ["Largest difference, in posterior sd", "Mean", "2.5% limit", "97.5% limit"],
        gaps.abs().groupby(kinds).max().itertuples(),
    )
    print_table(
        ["Where recruitment falls", "Truth", *programs],
        ([f"100 {node}", 100 * truth[node], *beside(node, 100)] for node in ("delta_r", "delta_l")),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
