"""The vocabularies of conformers, their costs, and the angles that go with them."""
