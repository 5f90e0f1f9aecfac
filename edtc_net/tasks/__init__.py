"""Noiseless protocols: the built-in ones and the forms that a user's can take."""
