"""One module or package for each solver. `rnagpb.gpb.solve` chooses among them."""
