"""The inputs of `penaeus growth`."""
