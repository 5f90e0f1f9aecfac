"""Runs with Eve in them, in memory or over TCP, and their processes, traces and judge."""
