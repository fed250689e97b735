"""Mark-recapture in PyMC."""

from bayesfish.bayesian.base.counts import hypergeometric
from bayesfish.equations.tagging import marked_share
from bayesfish.inference.definition import Data, Priors


def mark_recapture(prior: Priors, data: Data, *, exact: bool) -> None:
    """Each sample is drawn at random from a closed stock of `n` fish (Petersen 1896†, Schnabel 1938†)."""
    import pymc as pm

    n = prior("n", above=data["fewest_fish"])
    marked, caught, observed = data["marked"], data["caught"], data["observed_recaptures"]
    if exact:
        hypergeometric("recaptured", n, marked, caught, observed=observed, dims="observation")
    else:
        # A share of exactly zero, before any fish is marked, would have no gradient.
        p = marked_share(pm.math.maximum(marked, 1e-9), n, prior("retention"), prior("reporting"))
        pm.Binomial("recaptured", n=caught.astype("int64"), p=p, observed=observed, dims="observation")
    if "mean_weight" in prior:
        pm.Deterministic("biomass", n * prior("mean_weight"))
