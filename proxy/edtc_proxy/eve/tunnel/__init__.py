"""Eve against a tunnel, with or without its coding: her attacks, budget and forgeries."""
