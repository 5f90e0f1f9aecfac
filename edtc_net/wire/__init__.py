"""What two peers agree on beside their symbols: the hello, the session and the timer. No I/O."""
