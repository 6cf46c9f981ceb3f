"""Other programs' inputs, turned into a stock file and its tables."""
