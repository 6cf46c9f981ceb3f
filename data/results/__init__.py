"""Results on disk, and the stock that each carries."""
