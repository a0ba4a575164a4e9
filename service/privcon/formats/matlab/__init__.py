"""The small part of MATLAB that case files use. Nothing here executes the file."""
