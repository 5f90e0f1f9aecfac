"""A party on a connection, in a run or a pairing: its terms, turns, thread and result."""
