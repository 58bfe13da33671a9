"""Thin Prefect tasks: load by reference, call the core, store, return a reference."""
