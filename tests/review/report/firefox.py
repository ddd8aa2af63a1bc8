"""Drives Firefox through WebDriver BiDi, which it speaks itself."""

import json
import re
import subprocess
import time
from contextlib import contextmanager, suppress
from itertools import count

from websockets.sync.client import connect

from tests.programs import firefox


class Tab:
    def __init__(self, socket):
        self.socket, self.numbers, self.errors = socket, count(1), []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self.context = self.send("browsingContext.create", type="tab")["context"]
        self.send(
            "browsingContext.setViewport", context=self.context, viewport={"width": 1300, "height": 900}
        )

    def send(self, method, **params):
        self.socket.send(
            json.dumps({"id": (number := next(self.numbers)), "method": method, "params": params})
        )
        while (reply := json.loads(self.socket.recv(120))).get("id") != number:
            if reply.get("params", {}).get("level") == "error":
                self.errors.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]

    def goto(self, address):
        self.send("browsingContext.navigate", context=self.context, url=address, wait="complete")

    def go_back(self):
        self.send("browsingContext.traverseHistory", context=self.context, delta=-1)

    def _script(self, expression):
        reply = self.send(
            "script.evaluate", expression=expression, target={"context": self.context}, awaitPromise=True
        )
        assert reply["type"] == "success", reply
        return reply["result"]

    def evaluate(self, function, argument=None):
        call = f"Promise.resolve(({function})({json.dumps(argument)})).then((value) => JSON.stringify(value ?? null))"
        return json.loads(self._script(call)["value"])

    def wait_for_selector(self, selector):
        _soon(lambda: self.evaluate("(selector) => !!document.querySelector(selector)", selector))

    def _act(self, kind, actions):
        self.send(
            "input.performActions",
            context=self.context,
            actions=[{"type": kind, "id": kind, "actions": actions}],
        )

    def click(self, selector):
        find = f"document.querySelector({json.dumps(selector)})"
        element = self._script(f"({find}.scrollIntoView({{block: 'center'}}), {find})")
        move = {"type": "pointerMove", "x": 0, "y": 0, "origin": {"type": "element", "element": element}}
        self._act("pointer", [move, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0}])

    def fill(self, selector, text):
        self.click(selector)
        self.evaluate("() => document.activeElement.select()")
        self._act("key", [{"type": kind, "value": key} for key in text for kind in ("keyDown", "keyUp")])


@contextmanager
def firefox_tab(profile):
    line = [firefox(), "--headless", "--no-remote", "--profile", str(profile), "--remote-debugging-port", "0"]
    log = profile / "log.txt"
    with log.open("w") as stream, subprocess.Popen(line, stderr=stream, stdout=stream) as process:
        try:
            address = _soon(lambda: re.search(r"ws://\S+", log.read_text()))[0]
            with connect(f"{address}/session", max_size=None, proxy=None) as socket:
                yield Tab(socket)
        finally:
            process.terminate()


def _soon(find):
    end = time.monotonic() + 90
    while time.monotonic() < end:
        with suppress(AssertionError):  # a page that is still being replaced
            if found := find():
                return found
        time.sleep(0.1)
    raise TimeoutError
