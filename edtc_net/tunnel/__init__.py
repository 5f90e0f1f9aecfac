"""Two byte streams on a connection, and the applications at its ends."""
