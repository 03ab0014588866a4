from tests.capture.conftest import study  # noqa: F401
