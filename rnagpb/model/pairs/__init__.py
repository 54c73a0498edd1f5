"""The roles of nucleotides, the grammar over them, and their costs."""
