"""A tiny service and its client for tests of tunnel scripts: counting.py serve|ask PORT [WORDS...]

The service answers each line with `:N`, the number of `incr` lines so far.
"""

import socket
import sys


def serve(port):
    visits = 0
    with socket.create_server(("127.0.0.1", port)) as listener:
        while True:
            with listener.accept()[0] as client:
                try:
                    for line in client.makefile("rb"):
                        visits += line == b"incr\n"
                        client.sendall(b":%d\n" % visits)
                except OSError:
                    pass


def ask(port, words):
    """A connection for each word."""
    for word in words:
        with socket.create_connection(("127.0.0.1", port)) as service:
            service.sendall(word.encode() + b"\n")
            print(service.makefile().readline()[1:], end="")


if __name__ == "__main__":
    role, port, *words = sys.argv[1:]
    serve(int(port)) if role == "serve" else ask(int(port), words)
