"""The forecast models. Each is a function of `Past`, and is listed in `candidates.py`."""
