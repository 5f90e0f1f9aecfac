"""Frames, the hello, dialling and serving."""
