"""Work shared among cores, or over a cluster."""
