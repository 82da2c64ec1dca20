"""What users bring, read into named tables and then into a model."""
