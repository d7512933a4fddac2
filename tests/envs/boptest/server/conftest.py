import pytest

from .calling import selected
from .running import running_server


@pytest.fixture(scope="package")
def url():
    with running_server() as url:
        yield url


@pytest.fixture
def case(url):
    """A fresh test under the built-in weather."""
    with selected(url) as caller:
        yield caller


@pytest.fixture(scope="package")
def boptest_weather_url(boptest_data):
    with running_server(weather="boptest") as url:
        yield url


@pytest.fixture
def real_case(boptest_weather_url):
    """A fresh test under BOPTEST's own weather and prices."""
    with selected(boptest_weather_url) as caller:
        yield caller
