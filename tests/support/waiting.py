import socket
import time


def until(condition, seconds=120):
    """Wait for a condition and return its value.

    The limit only ends a failing test; it measures nothing.
    """
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.04)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def answers(port):
    """Tell whether a server that the test started listens yet."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
