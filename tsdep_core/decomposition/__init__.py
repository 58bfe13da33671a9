"""One series as trend, cycles and noise, by several methods, in the shape of the tables."""
