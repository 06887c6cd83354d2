"""What several rooms use: packed bits, counts on the command line, and a service as a child process."""
