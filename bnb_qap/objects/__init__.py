"""Arrays, DataFrames and graphs to tables, and the judgements that files share with them."""
