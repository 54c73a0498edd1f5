"""What is learned: the costs of pairs and conformers, and the file that holds them."""
