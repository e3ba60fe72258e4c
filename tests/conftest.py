import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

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


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """With a test process on each core, BLAS threads would only wait for each other."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def numpy_warnings_restored():
    """lifelines silences NumPy's warnings for good, which would hide ours from later tests."""
    with np.errstate():
        yield
