"""Reading a service's recordings, replaying them, and decoding them under other settings."""
