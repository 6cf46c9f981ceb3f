"""How a stock changes: its history, its next step and its equilibria."""
