"""One end of a tunnel: its plan, its streams, and what both kinds of end have. No I/O."""
