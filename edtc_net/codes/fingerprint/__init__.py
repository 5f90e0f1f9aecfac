"""Fingerprints under a fresh seed, which reach 1/6 with no hash."""
