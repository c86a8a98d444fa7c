import pytest

from tests.plugins.probers.agent.monitors import build


@pytest.fixture
def agent():
    """Builds agent probers, and ends them after the test."""
    built = []

    def agent(*arguments, **options):
        built.append(build(*arguments, **options))
        return built[-1]

    yield agent
    for prober in built:
        prober.teardown()
