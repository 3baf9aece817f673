import pytest

from tests.web.page.visitor import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running
