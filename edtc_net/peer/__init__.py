"""A party on a connection: its terms, its turns, its thread and its result."""
