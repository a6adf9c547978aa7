"""Exact mining over partitions that are read in passes and never held together."""
