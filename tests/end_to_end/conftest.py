import pytest

from tests.end_to_end.site import Site
from tests.end_to_end.workload import Workload
from tests.servers.fixtures import broker, bucket, kafka, prefix  # noqa: F401


@pytest.fixture
def site(kafka, prefix, bucket, tmp_path):  # noqa: F811
    """A simulated plant on the shared broker, with no worker yet."""
    with Site(kafka, prefix, bucket, tmp_path, Workload(seed=1)) as made:
        yield made


@pytest.fixture
def local_site(broker, prefix, bucket, tmp_path):  # noqa: F811
    """The same on the broker that a test may restart."""
    with Site(broker.address, prefix, bucket, tmp_path, Workload(seed=2)) as made:
        yield made
