"""A user's own Alice or Bob under test, and the scripts that check it against the wire page."""
