"""Patterns as automata, and the cost of each of their steps."""
