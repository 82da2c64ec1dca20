"""One module for each kind of cost or constraint. `model.part` states their duties."""
