import pytest

from tests.lab import InProcess, Lab


@pytest.fixture
def lab_of(api, run_jobs):
    """`lab_of(user, slug)` works in that context as that user, with jobs run at once."""
    return lambda user, slug="nerve-ring": Lab(InProcess(api(user), run_jobs), slug)
