"""The rest of the season, from data that end part-way through it."""
