"""The outputs of `penaeus survey`."""
