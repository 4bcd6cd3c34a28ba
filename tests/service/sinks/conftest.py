from tests.servers.fixtures import bucket  # noqa: F401
