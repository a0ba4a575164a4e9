"""What parties compute: a file for each task."""
