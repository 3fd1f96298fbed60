"""The simplicial deformation theorem: retraction, regularity bounds and subdivision."""
