"""Runs rtrim, if it is installed, on the same counts and options as `fit_trim`."""

import subprocess
import tempfile
from pathlib import Path

import pandas as pd
from common import has_r_package

#: Reads jobs.csv and, for each job, writes every number that rtrim gives as rows of name and value.
_SCRIPT = """
suppressMessages(library(rtrim)); options(warn = -1); setwd(commandArgs(TRUE)[1])
words <- function(text) if (text == "") NULL else strsplit(text, " ")[[1]]
one <- function(job) {
  counts <- read.csv(paste0(job$id, ".csv"), stringsAsFactors = TRUE)
  options <- list(counts, model = as.integer(job$model), overdisp = job$overdispersion == "True",
                  serialcor = job$serial_correlation == "True", stepwise = job$stepwise == "True",
                  covar_cols = words(job$covariates), weights_col = words(job$weights))
  if (job$monthly == "True") options$month_col <- "month"
  if (job$changepoints == "all") options$changepoints <- "all"
  else if (job$changepoints != "") options$changepoints <- as.integer(words(job$changepoints))
  base <- if (job$base == "") 1 else as.integer(words(job$base))
  fit <- do.call(trim, options)
  indices <- index(fit, "both", base = base)
  slopes <- overall(fit, changepoints = as.numeric(words(job$periods)))$slope
  tests <- if (job$monthly != "True") wald(fit)
  if (!fit$converged) stop("no convergence")
  fits <- gof(fit)
  found <- list(
    imputed = fit$tt_imp, fitted = fit$tt_mod,
    covariance = vcov(fit, "imputed"), covariance_fitted = vcov(fit, "fitted"),
    index = indices$imputed, se_index = indices$se_imp, se_index_fitted = indices$se_fit,
    slope = slopes$add, se_slope = slopes$se_add, p_slope = slopes$p, class = slopes$meaning,
    wald = c(tests$covar$W, tests$slope$W, tests$dslope$W, tests$deviations$W),
    overdispersion = overdispersion(fit), serial_correlation = serial_correlation(fit),
    chi_square = fits$chi2$chi2, likelihood_ratio = fits$LR$LR, df = fits$chi2$df,
    changepoints = if (fit$model == 2) fit$time.id[fit$changepoints])
  if (job$covariates != "") {
    groups <- subset(index(fit, "both", covars = TRUE, base = base), covariate != "Overall")
    found <- c(found, list(category_index = groups$imputed, se_category_fitted = groups$se_fit))
  }
  found
}
jobs <- read.csv("jobs.csv", colClasses = "character", na.strings = NULL)
for (row in seq_len(nrow(jobs))) {
  found <- tryCatch(one(jobs[row, ]), error = function(e) list(error = conditionMessage(e)))
  values <- unlist(lapply(found, as.character))
  write.csv(data.frame(name = rep(names(found), lengths(found)), value = values), paste0(jobs$id[row], ".out"))
}
"""
_OPTIONS = (
    "model",
    "changepoints",
    "stepwise",
    "covariates",
    "weights",
    "monthly",
    "overdispersion",
    "serial_correlation",
    "base",
    "periods",
)


def installed() -> bool:
    """Whether R with rtrim is there."""
    return has_r_package("rtrim")


def run_rtrim(jobs: list[tuple[pd.DataFrame, dict]]) -> list[dict[str, list[str]]]:
    """For each job of counts and options, rtrim's results by name, or its ``error``."""
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        for number, (counts, options) in enumerate(jobs):
            counts.to_csv(folder / f"{number}.csv", index=False)
            rows.append({"id": number} | {option: _text(options.get(option, "")) for option in _OPTIONS})
        pd.DataFrame(rows).to_csv(folder / "jobs.csv", index=False)
        (folder / "peer.R").write_text(_SCRIPT)
        subprocess.run(["Rscript", folder / "peer.R", folder], capture_output=True, check=True)
        tables = [pd.read_csv(folder / f"{number}.out", dtype=str) for number in range(len(jobs))]
    return [table.groupby("name")["value"].agg(list).to_dict() for table in tables]


def _text(value: object) -> str:
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
