"""Describes the machine that figures are measured on."""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

import psutil

_TIMES_AT_START = psutil.cpu_times()
# By the processor's flag, the widest first.
_VECTORS = {
    "avx512f": "512-bit vectors (AVX-512)",
    "avx2": "256-bit vectors (AVX2)",
    "sse2": "128-bit vectors (SSE)",
    "asimd": "128-bit vectors (Neon)",
}


def machine() -> str:
    """Names the processor, and how much of it a virtual machine's host has taken since import."""
    file = Path("/proc/cpuinfo")
    info = file.read_text() if file.exists() else ""
    named = re.search(r"model name\s*: (.*)", info)
    name = named[1] if named else platform.processor() or platform.machine()
    flags = set(info.split())
    vectors = next((_VECTORS[flag] for flag in _VECTORS if flag in flags), "unknown vectors")
    now = psutil.cpu_times()
    stolen = getattr(now, "steal", 0) - getattr(_TIMES_AT_START, "steal", 0)
    share = 100 * stolen / (sum(now) - sum(_TIMES_AT_START) or 1)
    return f"{name}, {vectors}, {os.cpu_count()} cores, {share:.0f} % of their time stolen"


def software() -> str:
    """Names the system, and the versions of Python and of the peers that are installed."""
    names = [platform.system(), f"Python {platform.python_version()}"]
    for name, command in (("FFmpeg", "ffmpeg"), ("SRT", "srt-live-transmit")):
        if shutil.which(command):
            done = subprocess.run([command, "-version"], capture_output=True, text=True)
            version = re.search(r"version:? (\S[\w.]*)", done.stdout + done.stderr, re.IGNORECASE)
            names.append(f"{name} {version[1]}" if version else name)
    return ", ".join(names)
