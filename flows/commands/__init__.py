"""A module for each command. Heavy imports go inside the function, to keep `--help` quick."""
