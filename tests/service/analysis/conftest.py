from tests.service.analysis.fixtures import *  # noqa: F403
