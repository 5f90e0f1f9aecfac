"""What two peers agree on beside their symbols: frames, hello, session and timer. No I/O."""
