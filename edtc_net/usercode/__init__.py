"""Running a user's Python: its imports, digest, thread and time limit, and the line to blame."""
