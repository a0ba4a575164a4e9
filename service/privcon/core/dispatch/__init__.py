"""Least-cost dispatch of a fleet, without line limits or losses."""
