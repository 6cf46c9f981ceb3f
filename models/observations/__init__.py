"""What a stock's data are expected to be, and with what error."""
