"""The traditional estimate for every species of Nova Scotia, beside the published table."""

import warnings

import numpy as np
import pandas as pd
from common import SHARED, print_table

import birdpop_core as bp

DATA = SHARED / "data"
PUBLISHED = {"estimate": "med.PopEst", "lower": "LCI95.PopEst", "upper": "UCI95.PopEst"}

if __name__ == "__main__":
    warnings.simplefilter("ignore", bp.BirdpopWarning)
    survey = bp.read_bbs(DATA / "bbs/usgs", species="all", states="Nova Scotia")
    regions = bp.read_regions(DATA / "regions/prov_state_strata.gpkg", region_field="strata_name")
    regions = regions[regions["region"] == "NS"]
    factors = pd.read_csv(DATA / "pif/Species_correction_factors_w_edr_availability.csv")
    published = pd.read_csv(DATA / "pif/PSest_Prov_by_BCR__100iter.csv", encoding="latin-1")
    ratios = []
    for _, row in published[(published["Prov"] == 65) & (published["LCI95.PopEst"] > 0)].iterrows():
        counts = survey.counts[survey.counts["aou"] == row["Aou"]]
        if len(counts) and (factors["cn"] == row["cn"]).any():
            own = bp.read_factors(factors, row["cn"])
            found = bp.estimate_pif(counts, survey.sites, regions, own, from_year=2012, to_year=2021).population
            ratios.append([getattr(found, name) / row[column] for name, column in PUBLISHED.items()])
    quantiles = np.quantile(ratios, [0.5, 0.1, 0.9], axis=0).T.tolist()
    header = [f"birdpop / published, {len(ratios)} species", "Median", "10th percentile", "90th percentile"]
    print_table(header, [[name, *row] for name, row in zip(PUBLISHED, quantiles, strict=True)])
