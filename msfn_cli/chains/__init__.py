"""Oriented complexes and integer chains, in any dimension."""
