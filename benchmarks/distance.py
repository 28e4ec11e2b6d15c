"""Make a server on loopback seem far away: ``python -m benchmarks.distance PORT SECONDS [MB_PER_SECOND]``.

It prints the port on which it listens. Each request waits so many seconds, and all answers share one line.
It reads no HTTP, so that it takes little of the processor from what is measured.
"""

import socket
import sys
import threading
import time
from contextlib import suppress


class Line:
    def __init__(self, port: int, delay: float, bytes_per_second: float) -> None:
        self.port, self.delay, self.bytes_per_second = port, delay, bytes_per_second
        self.free_at, self.lock = 0.0, threading.Lock()

    def connect(self, client: socket.socket) -> None:
        server, is_answered = socket.create_connection(("127.0.0.1", self.port)), threading.Event()
        is_answered.set()

        def on_request(_: int) -> None:
            if is_answered.is_set():  # so this is the start of the next request
                is_answered.clear()
                time.sleep(self.delay)

        def on_answer(size: int) -> None:
            is_answered.set()
            with self.lock:
                end = self.free_at = max(self.free_at, time.monotonic()) + size / self.bytes_per_second
            if (wait := end - time.monotonic()) > 0.001:
                time.sleep(wait)

        for ends in ((client, server, on_request), (server, client, on_answer)):
            ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            threading.Thread(target=relay, args=ends, daemon=True).start()


def relay(source: socket.socket, sink: socket.socket, before_sending) -> None:
    buffer = memoryview(bytearray(1 << 20))
    with suppress(OSError):
        while size := source.recv_into(buffer):
            before_sending(size)
            sink.sendall(buffer[:size])
    with suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


if __name__ == "__main__":
    line = Line(int(sys.argv[1]), float(sys.argv[2]), 1e6 * float(sys.argv[3] if sys.argv[3:] else "inf"))
    with socket.create_server(("127.0.0.1", 0), backlog=256) as listener:
        print(listener.getsockname()[1], flush=True)
        while True:
            line.connect(listener.accept()[0])
