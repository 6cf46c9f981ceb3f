"""The inputs of `penaeus standardise`."""
