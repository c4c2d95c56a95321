"""The Dail-Madsen model in JAGS, for the benchmarks that compare with it. Needs Debian's r-cran-rjags."""

import tempfile
from pathlib import Path

import pandas as pd
from common import has_r_package, run_measured

# The birds as the paper writes them, which JAGS samples by slices.
AS_PUBLISHED = """
  for (i in 1:sites) {
    N[i, 1] ~ dpois(exp(theta[1]))
    for (t in 2:years) {
      R[i, t] ~ dpois(exp(theta[2]))
      S[i, t] ~ dbin(ilogit(theta[3]), N[i, t - 1])
      N[i, t] <- S[i, t] + R[i, t]
    }
  }
"""

# The same distribution as tables over 0 to 29 birds, which JAGS samples by exact Gibbs steps. Row n is n - 1 birds.
AS_TABLES = """
  for (n in 1:30) {
    first[n] <- dpois(n - 1, exp(theta[1]))
    for (s in 1:n) {
      stay[n, s] <- dbin(s - 1, ilogit(theta[3]), n - 1)
      join[n, s] <- dpois(n - s, exp(theta[2]))
    }
    for (s in (n + 1):30) {
      stay[n, s] <- 0
      join[n, s] <- 0
    }
  }
  move <- stay %*% t(join)
  for (i in 1:sites) {
    state[i, 1] ~ dcat(first)
    N[i, 1] <- state[i, 1] - 1
    for (t in 2:years) {
      state[i, t] ~ dcat(move[state[i, t - 1], ])
      stayed[i, t] ~ dcat(stay[state[i, t - 1], ] * join[state[i, t], ])
      N[i, t] <- state[i, t] - 1
      S[i, t] <- stayed[i, t] - 1
      R[i, t] <- N[i, t] - S[i, t]
    }
  }
"""

PRIORS = {
    "paper": """
  for (k in 1:6) { theta[k] ~ dnorm(0, 0.01) }
  precision <- 0.01
""",
    # Each is given p, at the average bird counted. A flat sqrt(gamma p) is a flat sqrt(gamma) and a factor sqrt(p).
    "natural": """
  average_p ~ dbeta(1.5, 1)
  root_lambda ~ dt(0, average_p, 1) T(0,)
  root_gamma ~ dunif(0, 100)
  phi ~ dbeta(0.5, 0.5)
  precision <- ((1 - average_p) / 2.5)^2
  theta[1] <- 2 * log(root_lambda)
  theta[2] <- 2 * log(root_gamma)
  theta[3] <- logit(phi)
  theta[4] <- logit(average_p) - by_number[1] * average[1] - by_number[2] * average[2] -
    inprod(by_wind, wind_shares) - inprod(by_sky, sky_shares)
  by_number[1] ~ dnorm(0, precision / temperature_precision)
  by_number[2] ~ dnorm(0, precision / time_precision)
  theta[5:6] <- by_number
""",
}

MODEL = """
model {
  PRIORS
  by_wind[1] <- 0
  by_sky[1] <- 0
  for (k in 2:winds) { by_wind[k] ~ dnorm(0, precision) }
  for (k in 2:skies) { by_sky[k] ~ dnorm(0, precision) }
  BIRDS
  for (j in 1:surveys) {
    temperature[j] ~ dnorm(0, temperature_precision)
    time[j] ~ dnorm(0, time_precision)
    logit(p[j]) <- theta[4] + theta[5] * temperature[j] + theta[6] * time[j] + by_wind[wind[j]] + by_sky[sky[j]]
    count[j] ~ dbin(p[j], N[site[j], year[j]])
  }
  for (t in 1:years) { abundance[t] <- sum(N[, t]) }
  for (t in 2:years) {
    recruits[t - 1] <- sum(R[, t])
    losses[t - 1] <- abundance[t - 1] - sum(S[, t])
    r[t - 1] <- sum(R[1:region, t]) / sum(N[1:region, t - 1])
    l[t - 1] <- 1 - sum(S[1:region, t]) / sum(N[1:region, t - 1])
  }
  delta_r <- inprod(slope_weights, r)
  delta_l <- inprod(slope_weights, l)
}
"""

SCRIPT = """
given <- commandArgs(TRUE)
setwd(given[1]); chains <- as.integer(given[2]); adapt <- as.integer(given[3]); iterations <- as.integer(given[4])
suppressMessages(library(rjags))
rows <- read.csv("counts.csv")
code <- function(x) { x <- as.integer(factor(x)); replace(x, is.na(x), which.max(tabulate(x))) }
centred <- function(x) x - mean(x, na.rm = TRUE)
data <- with(rows, list(count = count, site = code(site), year = year - min(year) + 1, wind = code(wind),
  sky = code(sky), temperature = centred(temperature), time = centred(time), surveys = length(count),
  temperature_precision = 1 / var(temperature, na.rm = TRUE), time_precision = 1 / var(time, na.rm = TRUE)))
data <- c(data, with(data, list(sites = max(site), years = max(year), winds = max(wind), skies = max(sky))))
steps <- centred(2:data$years)
data <- c(data, list(region = as.integer(given[5]), slope_weights = steps / sum(steps^2)))
most <- as.vector(tapply(data$count, data$site, max)) + 2
blank <- matrix(NA, data$sites, data$years - 1)
birds <- list(N = cbind(most, blank), S = cbind(NA, replace(blank, TRUE, most - 1)),
  R = cbind(NA, replace(blank, TRUE, 1)))
if (any(grepl("dcat", readLines("model.jags")))) birds <- list(state = matrix(most + 1, data$sites, data$years))
rates <- list(theta = c(2, 0, 2, 0, 0, 0))
if (any(grepl("average_p", readLines("model.jags")))) {
  rates <- list(root_lambda = exp(1), root_gamma = 1, phi = plogis(2), average_p = 0.5)
  share <- data$count / sum(data$count)
  data <- c(data, with(data, list(average = colSums(share * cbind(temperature, time), na.rm = TRUE),
    wind_shares = as.vector(tapply(share, wind, sum)), sky_shares = as.vector(tapply(share, sky, sum)))))
}
start <- function(chain) c(birds, rates, list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = chain))
model <- jags.model("model.jags", data, lapply(1:chains, start), chains, n.adapt = 0, quiet = TRUE)
invisible(adapt(model, adapt, end.adaptation = TRUE, progress.bar = "none"))
watched <- c("theta", "by_wind", "by_sky", "abundance", "recruits", "losses", "delta_r", "delta_l")
spent <- system.time(draws <- coda.samples(model, watched, iterations, progress.bar = "none"))
summary <- t(apply(as.matrix(draws), 2, function(x) c(mean(x), sd(x), quantile(x, c(0.025, 0.975)))))
write.csv(cbind(summary, effectiveSize(draws)), "posterior.csv")
cat((spent[["user.self"]] + spent[["sys.self"]]) / chains / iterations)
"""


def has_jags() -> bool:
    """Whether R and rjags are installed."""
    return has_r_package("rjags")


def run_jags(
    counts: pd.DataFrame,
    *,
    chains: int,
    adapt: int,
    iterations: int,
    region: int = 100,
    birds: str = AS_PUBLISHED,
    priors: str = "paper",
) -> tuple[float, pd.DataFrame]:
    """Processor seconds for one iteration of one chain after adaptation, and the posterior of each watched node.

    `delta_r` and `delta_l` are the slopes of the rates in the first `region` sites, by name.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        counts.to_csv(folder / "counts.csv", index=False)
        (folder / "model.jags").write_text(MODEL.replace("PRIORS", PRIORS[priors]).replace("BIRDS", birds))
        (folder / "run.R").write_text(SCRIPT)
        seconds = float(
            run_measured(["Rscript", folder / "run.R", folder, chains, adapt, iterations, region]).stdout.split()[-1]
        )
        names = ["mean", "sd", "lower", "upper", "effective"]
        return seconds, pd.read_csv(folder / "posterior.csv", index_col=0).set_axis(names, axis=1)
