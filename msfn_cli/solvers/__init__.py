"""Three solvers and their certificate. They know matrices, not meshes."""
