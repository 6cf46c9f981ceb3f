"""A stock's catch, effort, indices and compositions, from its tables."""
