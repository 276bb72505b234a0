"""Where results are kept: one DuckDB file, or Parquet files that several machines can share."""
