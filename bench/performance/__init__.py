"""Our own figures on docs/performance.md: the engine, the history decoder and the transports."""
