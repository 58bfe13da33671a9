"""The study file, the flows, scheduling and the command line."""
