"""Rows of cells, from delimited text, workbooks and arrays."""
