"""Readers, writers, series and tags."""
