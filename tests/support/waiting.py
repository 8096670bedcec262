import time


def until(condition, seconds=120):
    """Wait for a condition and return its value. The limit only ends a failing test; it measures nothing."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.04)
    return value
