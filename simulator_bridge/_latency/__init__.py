"""Times the decoder's replies to a prepared stream, beside a bare echo and the engine alone."""
