"""Data at rest: readers, table declarations, the Parquet store, the catalog and the report."""
