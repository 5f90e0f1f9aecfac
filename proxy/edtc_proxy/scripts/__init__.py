"""Attack scripts: finding, loading, running and exporting them, and their verdicts as tests."""
