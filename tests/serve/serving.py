"""A real `dtmst serve` on a free port of loopback, for the tests of its routes and its page."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import httpx


@dataclass
class Server:
    process: subprocess.Popen
    url: str
    temporary: Path
    http: httpx.Client

    @property
    def address(self):
        return self.http.base_url.host, self.http.base_url.port

    def upload(self, content, name="take.flac"):
        """The new recording's route."""
        answer = self.http.post("/api/recordings", params={"name": name}, content=content)
        assert answer.status_code == 201, answer.text
        return f"/api/recordings/{answer.json()['id']}"

    def files(self):
        """Unlike a glob, a walk passes over a folder that is deleted meanwhile."""
        walks = (each for top in self.temporary.glob("dtmst-serve-*") for each in os.walk(top))
        return {Path(folder, name) for folder, *names in walks for name in chain(*names)}


def eventually(condition):
    """For what the server does after it has answered, or with nobody to answer."""
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


@contextmanager
def serving(temporary, *options):
    """Whatever its clients do, the server must end with no complaint and no files."""
    command = [sys.executable, "-m", "dtmst", "serve", "--port", "0", *map(str, options)]
    log = temporary / "errors.log"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command,
            cwd=Path(__file__).parents[2],
            env=os.environ | {"TMPDIR": str(temporary)},
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        ) as process,
    ):
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())
            assert url, log.read_text()
            with httpx.Client(base_url=url[0], timeout=120, trust_env=False) as http:
                yield Server(process, url[0], temporary, http)
        finally:
            process.terminate()
    assert not log.read_text(), log.read_text()
    assert eventually(lambda: not list(temporary.glob("dtmst-serve-*")))
