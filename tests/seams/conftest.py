import pytest

from tests.seams import additions


@pytest.fixture
def added(client):
    """The additions, here and on the workers."""
    additions.add(), client.run(additions.add)
    yield
    additions.remove(), client.run(additions.remove)
