import pytest

from bnb_qap.system.blas import single_threaded_blas


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """These tests call bounders without the engine, which would have set this."""
    with single_threaded_blas():
        yield
