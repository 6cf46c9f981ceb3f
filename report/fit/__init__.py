"""The fit to the data, and the stock's history."""
