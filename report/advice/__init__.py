"""Status, reference points, scenarios and searches: their numbers, plots and sections."""
