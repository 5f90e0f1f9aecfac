"""Distances, bad lambdas and the tree codes themselves."""
