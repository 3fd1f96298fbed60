import os

from hypothesis import HealthCheck, settings

# Seeded, so that a run gives the same result everywhere; no deadline, since no test is timed.
settings.register_profile(
    "msfn", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("msfn")
os.environ.setdefault("MPLBACKEND", "Agg")
