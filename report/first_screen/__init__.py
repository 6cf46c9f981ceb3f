"""The report's first screen, for a manager: status, trust, the Kobe plot and the options."""
