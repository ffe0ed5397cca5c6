"""A real Blender window under Xvfb with the add-on installed, driven by simulated events."""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from PIL import Image, ImageGrab

SETTING = "PIVOT_ROTATE_BLENDER"
_PATIENCE = 120  # seconds for any one request


class NoWindow(Exception):
    """This machine cannot show one."""


def find_blender() -> str:
    """The Blender in the setting, or else the one on PATH."""
    command = shutil.which(os.environ.get(SETTING) or "blender")
    if command is None:
        raise NoWindow(f"Blender is not on PATH, and {SETTING} does not name one")
    banner = subprocess.run([command, "--version"], capture_output=True, text=True, timeout=_PATIENCE).stdout
    version = re.search(r"Blender (\d+)\.(\d+)", banner)
    if version is None or tuple(map(int, version.groups())) < (4, 2):
        raise NoWindow(f"{command} is not Blender 4.2 or later. Name one in {SETTING}")
    if shutil.which("Xvfb") is None:
        raise NoWindow("Xvfb is not installed")
    return command


class Window:
    """Positions are in the window's pixels, from the bottom left, as in Blender."""

    def __init__(self, process: subprocess.Popen[str], display: str) -> None:
        self.process, self.display = process, display
        self.mouse = (0, 0)

    def __call__(self, source: str) -> Any:
        """Run Python in Blender once it has handled all earlier events. See `window_server.py` for the names."""
        watchdog = threading.Timer(_PATIENCE, os.killpg, (self.process.pid, signal.SIGKILL))
        watchdog.start()
        try:
            print(json.dumps(source), file=self.process.stdin, flush=True)
            printed = ""
            while (line := self.process.stdout.readline()) and not line.startswith("REPLY "):
                printed += line * bool(line.strip())
        finally:
            watchdog.cancel()
        if not line or "Traceback" in printed + line:
            raise RuntimeError(f"After {source}\nBlender {'printed' if line else 'stopped'}:\n{printed}{line}")
        return json.loads(line.removeprefix("REPLY "))

    def event(self, kind: str, value: str = "NOTHING", **more: Any) -> None:
        self(f"window().event_simulate({kind!r}, {value!r}, x={self.mouse[0]}, y={self.mouse[1]}, **{more}) and 0")

    def move(self, to: Sequence[float], **modifiers: bool) -> None:
        self.mouse = round(to[0]), round(to[1])
        self.event("MOUSEMOVE", **modifiers)

    def press(self, key: str, **more: Any) -> None:
        self.event(key, "PRESS", **more)
        self.event(key, "RELEASE")

    def click(self, at: Sequence[float]) -> None:
        self.move((at[0] - 1, at[1]))  # a button or gizmo lights up on one move, and listens from the next
        self.move(at)
        self.press("LEFTMOUSE")

    def type(self, text: str) -> None:
        """Blender takes the character from the event's text, so any plain key will carry it."""
        for character in text:
            self.press("RET") if character == "\n" else self.press("F18", unicode=character)

    def find_button(self, call: str, across: float = 0.5) -> tuple[int, int]:
        """Where the sidebar has the button whose Python holds `call`. It looks `across` that share of the width."""
        left, top, width = self("(side := region('UI')).x, side.y + side.height, side.width")
        for y in range(top - 30, top - 700, -14):
            self.move((left + width * across, y))
            if call in self("under_mouse()"):
                return self.mouse
        raise LookupError(f"The sidebar has no button for {call}")

    def open_tab(self) -> None:
        self("area().spaces[0].show_region_ui = True")
        self("region('UI').active_panel_category = 'Pivot'; area().tag_redraw()")

    def picture(self) -> Image.Image:
        self("[each.tag_redraw() for each in window().screen.areas]")
        self("None")
        return ImageGrab.grab(xdisplay=self.display).convert("RGB")


@contextmanager
def opened(archive: Path, size: tuple[int, int] = (1600, 1000)) -> Iterator[Window]:
    """Blender with an empty profile, into which the extension `archive` has been installed."""
    blender = find_blender()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pivot_rotate_window")))

        def start(*command: Any, **how: Any) -> subprocess.Popen[str]:
            process = subprocess.Popen(
                list(map(str, command)), stdout=subprocess.PIPE, text=True, start_new_session=True, **how
            )
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        screen = start("Xvfb", "-displayfd", 1, "-screen", 0, "{}x{}x24".format(*size), stderr=subprocess.DEVNULL)
        display = f":{screen.stdout.readline().strip()}"
        # Everything that Blender reads is copied here, since it may run in a root of its own.
        server, archive = (
            shutil.copy(each, folder) for each in (Path(__file__).with_name("window_server.py"), archive)
        )
        settings = {"DISPLAY": display, "WAYLAND_DISPLAY": "", "BLENDER_USER_RESOURCES": str(folder)}
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("BLENDER_", "PYTHON"))}
        process = start(
            *(blender, "--factory-startup", "--enable-event-simulate", "--window-geometry", 0, 0, *size),
            *("--python", server),
            stdin=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**inherited, **settings},
        )
        window = Window(process, display)
        window.press("ESC")  # the splash
        window("C.preferences.view.show_tooltips = False; C.preferences.view.smooth_view = 0")
        install = f"package_install_files(filepath={archive!r}, repo='user_default', enable_on_install=True)"
        window(f"bpy.ops.extensions.{install}")
        yield window
