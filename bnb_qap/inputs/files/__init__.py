"""Files and the catalogue, read into named tables."""
