"""The honest parties."""
