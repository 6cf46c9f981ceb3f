"""The inputs of the fits of weight, maturity, uptake and mortality."""
