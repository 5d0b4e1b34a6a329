"""Firefox, through WebDriver BiDi. Playwright needs commands that Debian's build lacks."""

import json
import os
import re
import subprocess
from contextlib import contextmanager
from functools import partial
from itertools import count

from serving import eventually
from websockets.sync.client import connect

PREFERENCES = {
    "browser.download.folderList": 2,  # the folder that browser.download.dir names
    "browser.download.alwaysOpenPanel": False,
    "dom.storageManager.prompt.testing": True,
    "dom.storageManager.prompt.testing.allow": True,
    "media.autoplay.default": 0,
    "media.navigator.permission.disabled": True,
    "media.navigator.streams.fake": True,
    "media.navigator.audio.fake_frequency": 440,
}
KEYS = {"Home": "\ue011", "Delete": "\ue017", "Control": "\ue009", "Enter": "\ue006", "Space": " "}


class Tab:
    def __init__(self, send, url):
        self._send = send
        self._id = send("browsingContext.create", type="tab")["context"]
        self.do("browsingContext.navigate", url=url, wait="complete")

    def do(self, method, **parameters):
        return self._send(method, context=self._id, **parameters)

    def _evaluate(self, expression):
        target = {"context": self._id}
        answer = self._send(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        assert answer["type"] == "success", answer["exceptionDetails"]["text"]
        return answer["result"]

    def value(self, expression):
        return self._evaluate(expression).get("value")

    def _element(self, selector):
        return {"sharedId": self._evaluate(f"document.querySelector({selector!r})")["sharedId"]}

    def text(self, selector):
        return self.value(f"document.querySelector({selector!r})?.textContent ?? ''")

    def wait_for(self, selector, pattern):
        found = eventually(lambda: re.search(pattern, self.text(selector)))
        assert found, (self.text(selector), self.text("#notices"))

    def _act(self, kind, actions):
        self.do("browsingContext.activate")
        self.do("input.performActions", actions=[{"type": kind, "id": kind, "actions": actions}])

    def click(self, selector):
        self.value(f"document.querySelector({selector!r}).scrollIntoView({{ block: 'center' }})")
        origin = {"type": "element", "element": self._element(selector)}
        move = {"type": "pointerMove", "origin": origin, "x": 0, "y": 0}
        presses = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        self._act("pointer", [move, *presses])

    def press(self, keys):
        """In the piano roll."""
        self.value("document.querySelector('#viewport').focus()")
        for chord in keys.split():
            values = [KEYS.get(key, key) for key in chord.split("+")]
            moves = (("keyDown", values), ("keyUp", values[::-1]))
            self._act("key", [{"type": kind, "value": v} for kind, each in moves for v in each])

    def choose_files(self, *paths):
        self.do("input.setFiles", element=self._element("#file"), files=list(map(str, paths)))


@contextmanager
def _running(command, sign_of_life, **variables):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=os.environ | variables, **quiet) as process:
        try:
            assert eventually(sign_of_life), f"{command[0]} has not started"
            yield
        finally:
            process.terminate()


@contextmanager
def launch(profile, downloads):
    """Gives a function that opens an address in a new tab.

    Firefox neither plays nor records without a sound output, so it gets a silent one.
    """
    preferences = PREFERENCES | {"browser.download.dir": str(downloads)}
    lines = (f'user_pref("{name}", {json.dumps(value)});' for name, value in preferences.items())
    (profile / "user.js").write_text("\n".join(lines))
    sound, address = profile / "sound", profile / "WebDriverBiDiServer.json"
    modules = ("module-null-sink", f"module-native-protocol-unix auth-anonymous=1 socket={sound}")
    pulse = ["pulseaudio", "-n", "--exit-idle-time=-1", *(f"--load={each}" for each in modules)]
    firefox = ["firefox-esr", "--headless", "--profile", profile, "--remote-debugging-port", "0"]
    variables = {"HOME": profile, "XDG_RUNTIME_DIR": profile, "PULSE_SERVER": f"unix:{sound}"}
    numbers = count()

    def send(method, **params):
        socket.send(json.dumps({"id": next(numbers), "method": method, "params": params}))
        answer = json.loads(socket.recv(timeout=120))
        assert answer["type"] == "success", answer
        return answer["result"]

    with (
        _running(pulse, sound.exists, **variables),
        _running(firefox, lambda: address.exists() and address.read_text(), **variables),
    ):
        url = f"ws://127.0.0.1:{json.loads(address.read_text())['ws_port']}/session"
        with connect(url, proxy=None, max_size=None, open_timeout=120) as socket:
            send("session.new", capabilities={})
            yield partial(Tab, send)
