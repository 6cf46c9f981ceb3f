"""Equilibria, reference points and economics."""
