"""The flat norm of a chain across scales: sweeps and the barcode."""
