"""A client of an orcastream server, for pandas, Polars and pyarrow."""
