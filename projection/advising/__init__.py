"""Next year's limit: the advice rule applied to the real data."""
