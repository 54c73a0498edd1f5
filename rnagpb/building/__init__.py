"""From a prediction towards atoms: coordinates and restraints."""
