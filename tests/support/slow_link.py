"""A TCP proxy on loopback with a fixed delay and rate, whose connections can be cut."""

import queue
import socket
import threading
import time
from contextlib import suppress


class SlowLink:
    """Like a real link, it buffers whatever it is given, so a sender that does not hold back builds
    a queue.
    """

    def __init__(self, port, delay=0.1, bytes_per_second=5e6 / 8):
        self._target = port
        self._delay = delay
        self._rate = bytes_per_second
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self.port = self._listener.getsockname()[1]
        self.longest_queue = 0  # bytes
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        while self._sockets:
            with suppress(OSError), self._sockets.pop() as end:
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                far = socket.create_connection(("127.0.0.1", self._target))
                self._sockets += [near, far]
                for source, sink in ((near, far), (far, near)):
                    blocks = queue.SimpleQueue()
                    threading.Thread(target=self._take, args=(source, blocks), daemon=True).start()
                    threading.Thread(target=self._give, args=(sink, blocks), daemon=True).start()

    def _take(self, source, blocks):
        free = 0
        with suppress(OSError):
            while block := source.recv(16384):
                free = max(free, time.monotonic()) + len(block) / self._rate
                self.longest_queue = max(self.longest_queue, (free - time.monotonic()) * self._rate)
                blocks.put((free + self._delay, block))
        blocks.put(None)

    def _give(self, sink, blocks):
        with suppress(OSError):
            while item := blocks.get():
                time.sleep(max(0, item[0] - time.monotonic()))
                sink.sendall(item[1])
            sink.shutdown(socket.SHUT_WR)
