"""The runs that several operations share: checked core objects in, core outcomes out."""
