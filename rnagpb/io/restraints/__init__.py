"""Restraints as input for AMBER, PLUMED and Rosetta."""
