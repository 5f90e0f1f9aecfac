"""Grids of runs and their pictures: success against the noise rate, and cost against depth."""
