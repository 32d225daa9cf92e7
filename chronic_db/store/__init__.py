"""The DuckDB file: how it is made, published, refreshed and passed on."""
