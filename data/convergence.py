"""The tests that chains must pass, which the sampler applies and the report quotes."""

MAX_RHAT, MIN_ESS, MAX_DIVERGENT_SHARE = 1.01, 400, 0.001
