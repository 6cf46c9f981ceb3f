"""Latent processes: series that vary at random from year to year, and are not observed."""
