"""The edtc command as a real process."""

import json
import socket
import subprocess
import sys

EDTC = (sys.executable, "-m", "edtc_net")
PATIENCE = 300  # turns a hang into a failure; no test waits this long


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Running(subprocess.Popen):
    def __init__(self, *arguments, **more):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        super().__init__([*EDTC, *map(str, arguments)], **pipes | more)

    def address(self):
        line = self.stderr.readline()
        assert "listening on" in line, line
        return line.split("listening on ")[1].split()[0].rstrip('"}')

    def finish(self):
        self.out, self.err = self.communicate(timeout=PATIENCE)
        assert "Traceback" not in (self.err or "")
        return self.returncode

    @property
    def json(self):
        return json.loads(self.out)
