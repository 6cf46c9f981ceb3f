"""The checks of a fit, a module each. ``registry`` lists them, and ``diagnosing`` runs them."""
