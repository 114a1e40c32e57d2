"""A proxy on loopback in front of a test's own broker, which can deliver one EndTxn request late."""

import socket
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from threading import Thread

END_TXN = 26


def read_frame(connection):
    """A request or a response with its length, or nothing once the other side has closed."""
    size = connection.recv(4, socket.MSG_WAITALL)
    return size and size + connection.recv(int.from_bytes(size), socket.MSG_WAITALL)


def connect(port):
    connection = socket.create_connection(("127.0.0.1", port))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


class Relay(BaseRequestHandler):
    def handle(self):
        proxy, client = self.server, self.request
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError), connect(proxy.broker_port) as broker:
            while request := read_frame(client):
                if int.from_bytes(request[4:6]) == END_TXN and (fault := proxy.fault):
                    proxy.fault, proxy.held = None, request
                    while fault == "timeout" and read_frame(client):
                        pass
                    if fault != "replay":
                        return
                broker.sendall(request)
                client.sendall(read_frame(broker))


class Proxy(ThreadingTCPServer):
    """Set `fault` to keep the next EndTxn request, which `deliver_late` then sends.

    The client meets a "disconnect" or a "timeout". With "replay" the request also passes, so the client meets nothing.
    """

    daemon_threads = True

    def __init__(self, broker_port):
        super().__init__(("127.0.0.1", 0), Relay)
        self.broker_port, self.address = broker_port, f"127.0.0.1:{self.server_address[1]}"
        self.fault = self.held = None

    def __enter__(self):
        Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def deliver_late(self):
        """Give the broker's error code, which ends its response in versions 0 to 2."""
        request, self.held = self.held, None
        with connect(self.broker_port) as broker:
            broker.sendall(request)
            return int.from_bytes(read_frame(broker)[-2:])
