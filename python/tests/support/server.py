"""A real server in a process of its own: `orcastream run`, as built in dist/."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
PIPELINES = Path(__file__).parents[1] / "pipelines"
START_TIMEOUT = 120


class Server:
    """Runs a pipeline file in `folder`. A durable one keeps its data there. It comes back on the same port."""

    def __init__(self, folder, pipeline=PIPELINES / "basic.ts", *, durable=False, token=None, flags=(), env=None):
        self.folder = Path(folder)
        self.token = token
        self.port = 0
        self._arguments = [str(pipeline), "--json", *(["--dir", "data"] if durable else []), *flags]
        self._env = {**os.environ, **({"ORCASTREAM_TOKEN": token} if token else {}), **(env or {})}
        self._log = self.folder / "server.log"
        self.start()

    def start(self):
        command = ["node", str(ROOT / "dist/cli/main.js"), "run", *self._arguments, "--port", str(self.port)]
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                command, cwd=self.folder, env=self._env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        deadline = time.monotonic() + START_TIMEOUT
        while not (url := self._logged_url()):
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise RuntimeError(f"the server did not start:\n{self.log}")
            time.sleep(0.02)
        self.url = url.rstrip("/")
        self.port = int(self.url.rsplit(":", 1)[1])

    def stop(self):
        """Shuts it down in good order."""
        self._process.send_signal(signal.SIGTERM)
        self._process.wait(60)

    def kill(self):
        self._process.kill()
        self._process.wait()

    @property
    def log(self):
        return self._log.read_text()

    def _logged_url(self):
        whole_lines = self.log.split("\n")[:-1]
        entries = (json.loads(line) for line in whole_lines if line.startswith("{"))
        return next((entry["url"] for entry in entries if entry.get("url")), None)
