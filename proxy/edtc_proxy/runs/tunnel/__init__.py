"""Tunnels with Eve in them, with or without their coding, and their traces and judge."""
