"""The choice of bounds, and the samples and forecasts on which it rests."""
