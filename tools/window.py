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
LAPTOP_SCREEN = (1366, 768)

_TIMEOUT = 120  # seconds for any one request
_OLDEST_VERSION = (4, 2)

# In pixels.
_PANEL_HEADER_HEIGHT = 30
_SEARCH_STEP = 14  # less than the height of a button


class NoWindow(Exception):
    """This machine cannot show one."""


def find_blender() -> str:
    """Return the Blender that the setting names, or else the one on PATH."""
    command = shutil.which(os.environ.get(SETTING) or "blender")
    if command is None:
        raise NoWindow(f"Blender is not on PATH, and {SETTING} does not name one")
    banner = subprocess.run([command, "--version"], capture_output=True, text=True, timeout=_TIMEOUT).stdout
    version = re.search(r"Blender (\d+)\.(\d+)", banner)
    if version is None or tuple(map(int, version.groups())) < _OLDEST_VERSION:
        raise NoWindow(f"{command} is not Blender 4.2 or later. Name one in {SETTING}")
    if shutil.which("Xvfb") is None:
        raise NoWindow("Xvfb is not installed")
    return command


class Window:
    """A running Blender. Positions are in the window's pixels, from the bottom left, as in Blender."""

    def __init__(self, process: subprocess.Popen[str], display: str) -> None:
        self.process = process
        self.display = display
        self.mouse = (0, 0)
        self.clicks = 0  # presses of the left button so far
        self._button_heights: dict[str, int] = {}  # where each was last found

    def __call__(self, source: str) -> Any:
        """Run Python in Blender once it has handled all earlier events, and return the value.

        `window_server.py` has the names that it can use. Any traceback that Blender has printed raises an error.
        """
        watchdog = threading.Timer(_TIMEOUT, os.killpg, (self.process.pid, signal.SIGKILL))
        watchdog.start()
        try:
            print(json.dumps(source), file=self.process.stdin, flush=True)
            printed, reply = self._read_reply()
        finally:
            watchdog.cancel()

        if reply is None:
            raise RuntimeError(f"After {source}\nBlender stopped:\n{printed}")
        if "Traceback" in printed + reply:
            raise RuntimeError(f"After {source}\nBlender printed:\n{printed}{reply}")
        return json.loads(reply)

    def event(self, event_type: str, value: str = "NOTHING", **more: Any) -> None:
        """Send one event, at the place of the mouse."""
        if (event_type, value) == ("LEFTMOUSE", "PRESS"):
            self.clicks += 1
        x, y = self.mouse
        self(f"_ = window().event_simulate({event_type!r}, {value!r}, x={x}, y={y}, **{more})")

    def move(self, to: Sequence[float], **modifiers: bool) -> None:
        self.mouse = round(to[0]), round(to[1])
        self.event("MOUSEMOVE", **modifiers)

    def hover(self, at: Sequence[float]) -> None:
        """Move onto a button or gizmo, which lights up on one move, and listens from the next."""
        self.move((at[0] - 1, at[1]))
        self.move(at)

    def press(self, key: str, **more: Any) -> None:
        self.event(key, "PRESS", **more)
        self.event(key, "RELEASE")

    def click(self, at: Sequence[float]) -> None:
        self.hover(at)
        self.press("LEFTMOUSE")

    def type(self, text: str) -> None:
        """Type text. Blender takes the character from the event, so any plain key will carry it."""
        for character in text:
            if character == "\n":
                self.press("RET")
            else:
                self.press("F18", unicode=character)

    def find_button(self, python: str, across: float = 0.5) -> tuple[int, int]:
        """Return where the sidebar shows the button whose operator call or property path holds this text.

        It looks down the line that is `across` that share of the sidebar's width, and never scrolls.
        """
        left, bottom, width, height = self("[getattr(region('UI'), name) for name in ('x', 'y', 'width', 'height')]")
        heights = list(range(bottom + height - _PANEL_HEADER_HEIGHT, bottom, -_SEARCH_STEP))
        if python in self._button_heights:  # each try takes a redraw, so start near where it was
            heights.sort(key=lambda y: abs(y - self._button_heights[python]))

        for y in heights:
            self.move((left + width * across, y))
            if python in self("under_mouse()"):
                self._button_heights[python] = y
                return self.mouse
        raise LookupError(f"The sidebar shows no button for {python}")

    def texts(self, class_name: str = "PIVOT_ROTATE_PT_main") -> list[str]:
        """Return the texts that a panel now shows, in order."""
        self(f"watch({class_name!r})")
        return self(f"drawn_texts({class_name!r})")

    def open_tab(self) -> None:
        self("area().spaces[0].show_region_ui = True")
        self("region('UI').active_panel_category = 'Pivot'; area().tag_redraw()")

    def picture(self, redraw: bool = True) -> Image.Image:
        """Return what the screen shows. Without `redraw`, that is only what Blender has drawn by itself."""
        if redraw:
            self("[each.tag_redraw() for each in window().screen.areas]")
        self("None")
        return ImageGrab.grab(xdisplay=self.display).convert("RGB")

    def _read_reply(self) -> tuple[str, str | None]:
        """Return what Blender printed before its reply, and the reply, which is None if Blender has ended."""
        printed = ""
        for line in iter(self.process.stdout.readline, ""):
            if line.startswith("REPLY "):
                return printed, line.removeprefix("REPLY ")
            if line.strip():
                printed += line
        return printed, None


@contextmanager
def opened(archive: Path, size: tuple[int, int] = LAPTOP_SCREEN) -> Iterator[Window]:
    """Start Blender with an empty profile, and install the extension `archive` into it."""
    blender = find_blender()
    width, height = size
    with ExitStack() as stack:
        # Everything that Blender reads is copied here, since it may run in a root of its own.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pivot_rotate_window")))
        server = shutil.copy(Path(__file__).with_name("window_server.py"), folder)
        archive_copy = shutil.copy(archive, folder)

        xvfb = ["Xvfb", "-displayfd", 1, "-screen", 0, f"{width}x{height}x24"]
        screen = _start(stack, xvfb, stderr=subprocess.DEVNULL)
        display = f":{screen.stdout.readline().strip()}"

        options = ["--factory-startup", "--enable-event-simulate", "--window-geometry", 0, 0, width, height]
        environment = _environment(display, folder)
        command = [blender, *options, "--python", server]
        process = _start(stack, command, stdin=subprocess.PIPE, stderr=subprocess.STDOUT, env=environment)

        window = Window(process, display)
        window.press("ESC")  # the splash
        window("C.preferences.view.show_tooltips = False; C.preferences.view.smooth_view = 0")
        install = f"package_install_files(filepath={archive_copy!r}, repo='user_default', enable_on_install=True)"
        window(f"bpy.ops.extensions.{install}")
        yield window


def _start(stack: ExitStack, command: list[Any], **options: Any) -> subprocess.Popen[str]:
    """Start a process that ends when the stack closes."""
    arguments = [str(part) for part in command]
    process = subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, start_new_session=True, **options)
    stack.enter_context(process)
    stack.callback(process.terminate)
    return process


def _environment(display: str, profile: Path) -> dict[str, str]:
    """Return this process's environment, less what would lead Blender to the user's own profile or Python."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("BLENDER_", "PYTHON"))}
    return inherited | {"DISPLAY": display, "WAYLAND_DISPLAY": "", "BLENDER_USER_RESOURCES": str(profile)}
