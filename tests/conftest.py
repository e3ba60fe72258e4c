import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# Property tests are seeded, and have no deadline because a first call may compile.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def numpy_warnings_restored():
    """lifelines silences NumPy's warnings for good, which would hide ours from later tests."""
    with np.errstate():
        yield
