"""The inputs of `penaeus costs`: a survey of vessels' accounts."""
