"""Stock Firefox over WebDriver BiDi, with a few methods of Playwright's page.

Playwright itself drives only its own build of Firefox.
"""

import itertools
import json
import re
import subprocess
import time
from contextlib import contextmanager
from types import SimpleNamespace

from websockets.sync.client import connect

# No name resolves, so the browser's own services stay offline too.
PREFERENCES = {"network.dns.disabled": True, "network.proxy.type": 0}
KEYS = {
    "Tab": "\ue004",
    "Enter": "\ue007",
    "Shift": "\ue008",
    "Control": "\ue009",
    "Space": " ",
    "End": "\ue010",
    "Home": "\ue011",
    "ArrowLeft": "\ue012",
    "ArrowUp": "\ue013",
    "ArrowRight": "\ue014",
    "ArrowDown": "\ue015",
}
BUTTONS = {"left": 0, "middle": 1, "right": 2}


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.03)
    return found


class Firefox:
    def __init__(self, socket, downloads):
        self.socket, self.downloads, self.faults = socket, downloads, []
        self.ids = itertools.count()
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])

    @classmethod
    @contextmanager
    def running(cls, executable, folder):
        (downloads := folder / "downloads").mkdir()
        saving = {"folderList": 2, "dir": str(downloads), "alwaysOpenPanel": False}
        preferences = PREFERENCES | {f"browser.download.{k}": x for k, x in saving.items()}
        lines = (f'user_pref("{name}", {json.dumps(x)});\n' for name, x in preferences.items())
        (folder / "user.js").write_text("".join(lines))
        flags = ["--headless", "--no-remote", "--profile", folder, "--remote-debugging-port=0"]
        with (
            open(log := folder / "log.txt", "w") as output,
            subprocess.Popen([executable, *flags], stdout=output, stderr=output) as process,
        ):
            try:
                address = wait_until(lambda: re.search(r"ws://127\S+(?=\n)", log.read_text()))[0]
                with connect(f"{address}/session", max_size=None, proxy=None) as socket:
                    yield cls(socket, downloads)
            finally:
                process.terminate()

    def send(self, method, **parameters):
        number = next(self.ids)
        self.socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (reply := json.loads(self.socket.recv(90))).get("id") != number:
            if reply.get("params", {}).get("level") == "error":
                self.faults.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]

    @contextmanager
    def tab(self):
        self.faults.clear()
        context = self.send("browsingContext.create", type="tab")["context"]
        yield Tab(self, context)
        self.send("browsingContext.close", context=context)


class Tab:
    def __init__(self, browser, context):
        self.browser, self.context = browser, context
        self.mouse, self.keyboard = Mouse(self), SimpleNamespace(press=self._press)
        self.set_viewport_size({"width": 1200, "height": 800})

    def set_viewport_size(self, size):
        self.browser.send("browsingContext.setViewport", context=self.context, viewport=size)

    def goto(self, url):
        self.browser.send(
            "browsingContext.navigate", context=self.context, url=url, wait="complete"
        )

    def add_init_script(self, script):
        source = f"() => {{ {script} }}"
        self.browser.send(
            "script.addPreloadScript", functionDeclaration=source, contexts=[self.context]
        )

    def evaluate(self, expression):
        reply = self.browser.send(
            "script.evaluate",
            expression=f"Promise.resolve({expression}).then(x => JSON.stringify(x ?? null))",
            target={"context": self.context},
            awaitPromise=True,
        )
        assert reply["type"] == "success", reply
        return json.loads(reply["result"]["value"])

    @contextmanager
    def expect_download(self):
        def finished():
            files = list(folder.iterdir())
            return len(files) == 1 and files[0].suffix != ".part" and files[0].stat().st_size

        folder, waiting = self.browser.downloads, SimpleNamespace()
        for earlier in folder.iterdir():
            earlier.unlink()
        yield waiting
        wait_until(finished)
        (path,) = folder.iterdir()
        waiting.value = SimpleNamespace(path=lambda: path, suggested_filename=path.name)

    def act(self, device, *actions):
        source = {"type": device, "id": device, "actions": actions}
        self.browser.send("input.performActions", context=self.context, actions=[source])

    def _press(self, chord):
        keys = [KEYS.get(key, key) for key in re.split(r"\b\+", chord)]
        down = [{"type": "keyDown", "value": key} for key in keys]
        self.act("key", *down, *(x | {"type": "keyUp"} for x in reversed(down)))


class Mouse:
    def __init__(self, tab):
        self.tab, self.place = tab, {}

    def move(self, x, y):
        self.place = {"x": round(x), "y": round(y)}
        self.tab.act("pointer", {"type": "pointerMove", **self.place})

    def down(self, button="left"):
        self.tab.act("pointer", {"type": "pointerDown", "button": BUTTONS[button]})

    def up(self, button="left"):
        self.tab.act("pointer", {"type": "pointerUp", "button": BUTTONS[button]})

    def click(self, x, y):
        self.move(x, y)
        self.down()
        self.up()

    def wheel(self, right, down):
        self.tab.act("wheel", {"type": "scroll", "deltaX": right, "deltaY": down, **self.place})
