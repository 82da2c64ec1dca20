"""Arrays, data frames, graphs and rules, as Python holds them."""
