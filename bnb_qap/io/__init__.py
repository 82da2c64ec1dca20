"""Files and the catalogue, to and from `Problem`."""
