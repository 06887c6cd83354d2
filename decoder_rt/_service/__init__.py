"""`decoder-rt serve`: the transports, the recorder and the chores around the C server."""
