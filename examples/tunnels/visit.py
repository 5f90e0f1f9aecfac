"""Counts one visit in redis, and tries again if the connection breaks: visit.py PORT [--mended]"""

import socket
import sys
import uuid

COUNT_ONCE = (
    "if redis.call('sadd', 'seen', ARGV[1]) == 1 then redis.call('incr', 'visits') end "
    "return tonumber(redis.call('get', 'visits'))"
)


def ask(port, command):
    for _ in range(3):
        try:
            with socket.create_connection(("127.0.0.1", port)) as redis:
                redis.sendall(f"{command}\r\n".encode())
                return int(redis.makefile().readline()[1:])
        except ConnectionError as error:
            print(f"{error}; trying again", file=sys.stderr)
    sys.exit("redis does not answer")


mended = f'eval "{COUNT_ONCE}" 0 {uuid.uuid4()}'
print(ask(int(sys.argv[1]), mended if "--mended" in sys.argv else "incr visits"))
