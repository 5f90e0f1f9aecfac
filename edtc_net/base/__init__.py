"""The small things that every other folder shares, such as errors, terms, hashing and packing."""
