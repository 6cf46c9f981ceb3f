"""The compiled steps of a stock, forwards and backwards, for every structure."""
