"""Reed–Solomon codes stacked by powers of two, as a tree code."""
