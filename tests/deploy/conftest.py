import pytest


@pytest.fixture(scope="session")
def browser():
    from tests.support.browser import chromium  # slow to import, and most runs need no browser

    with chromium() as driver:
        yield driver
