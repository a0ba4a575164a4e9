"""The HTTP service. It moves bytes; all parsing and computing happens in job processes."""
