"""Draw the manual's pictures from what the commands really print: python tools/pictures.py"""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont
from rich.console import Console
from rich.terminal_theme import MONOKAI
from rich.text import Text

from chainsketch import Plan

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "chainsketch"]
FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
CELL, LINE, MARGIN = 9, 19, 14  # pixels


def on_a_terminal(*arguments: str) -> str:
    """The last screen that a command draws."""
    ours, theirs = os.openpty()
    size = {"COLUMNS": "88", "LINES": "24", "TERM": "xterm-256color"}
    command, output = [*COMMAND, *arguments], b""
    with subprocess.Popen(command, stdout=theirs, stderr=subprocess.DEVNULL, env=os.environ | size):
        os.close(theirs)
        with contextlib.suppress(OSError):  # how Linux ends a pty
            while data := os.read(ours, 65536):
                output += data
    os.close(ours)
    return output.decode().rpartition("\x1b[2K")[2].replace("\r", "")


def draw(name: str, command: str, screen: str) -> None:
    text = Text.from_ansi(f"$ {command}\n{screen}")
    text.rstrip()
    lines, console = text.split(), Console()
    width, height = CELL * max(len(line.plain.rstrip()) for line in lines), LINE * len(lines)
    image = Image.new("RGB", (width + 2 * MARGIN, height + 2 * MARGIN), MONOKAI.background_color)
    fonts = [ImageFont.truetype(FONTS / f"DejaVuSansMono{w}.ttf", 15) for w in ("", "-Bold")]
    pen = ImageDraw.Draw(image)
    for y, line in enumerate(lines):
        for x, character in enumerate(line.plain):
            style = line.get_style_at_offset(console, x)
            colour = style.color.get_truecolor(MONOKAI) if style.color else MONOKAI.foreground_color
            shade = tuple(2 * part // 3 for part in colour) if style.dim else colour
            at = MARGIN + CELL * x, MARGIN + LINE * y
            pen.text(at, character, shade, fonts[bool(style.bold)])
    image.save(ROOT / "docs" / "images" / name, optimize=True)


def listening(data: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        Plan(29, 32, key_format="hex").save(plan := f"{folder}/plan.json")
        options = ["--window-size", "8000", "--corrupt", "0.05", "--board", "3fa2c410"]
        command = [*COMMAND, "simulate", plan, str(data), *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
            try:
                assert board.stdout
                return on_a_terminal("listen", board.stdout.readline().strip(), "--windows", "4")
            finally:
                board.terminate()


if __name__ == "__main__":
    draw("demo.png", "chainsketch demo", on_a_terminal("demo"))
    boat = ROOT.parent / "shared" / "data" / "boat-minute-2.csv"
    draw("listen.png", "chainsketch listen", listening(boat))
