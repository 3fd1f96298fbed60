"""Denoise meshes by the simplicial flat norm with scale."""
