"""What long work runs under: the clock, memory, threads and subprocesses."""
