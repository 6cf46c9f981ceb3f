"""What a fit's draws imply: fitted values, predictive draws, curves and histories by region."""
