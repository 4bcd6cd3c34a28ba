from tests.servers.fixtures import *  # noqa: F403
from tests.service.web.fixtures import *  # noqa: F403
