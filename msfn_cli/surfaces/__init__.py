"""Embedding a bare surface or curve in a mesh, choosing its scale, and polishing it."""
