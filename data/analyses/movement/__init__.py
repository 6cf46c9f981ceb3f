"""The inputs of `penaeus movement`."""
