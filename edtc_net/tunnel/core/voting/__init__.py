"""The end that releases bytes by votes. docs/theory/tunnel.md proves it safe and live."""
