"""The end of an encrypted tunnel, which sends again what is lost."""
