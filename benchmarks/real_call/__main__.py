"""Makes a call, and prints its record as JSON. It needs a network namespace of its own:

unshare -rn python -m real_call clip.y4m '{"kbps": 600, "delay_ms": 50, "loss": 0.05}' 1
"""

import argparse
import json
import socket
import subprocess
import sys
from pathlib import Path

from real_call.browser import page_open
from real_call.relay import HOST, PORTS, carry
from real_call.setup import Setup

# Chromium gathers no candidate on the loopback interface, so the relay is given another.
INTERFACES = f"""link set lo up
link add type veth
addr add {HOST}/24 dev veth0
link set veth0 up
link set veth1 up
route add default dev veth0
"""

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("clip", type=Path, help="a Y4M file, which is played in a loop")
parser.add_argument("setup", type=lambda text: Setup(**json.loads(text)))
parser.add_argument("seed", type=int)
arguments = parser.parse_args()
if [name for _, name in socket.if_nameindex()] != ["lo"]:
    sys.exit("Run this in a network namespace of its own, with `unshare -rn`.")
subprocess.run(["ip", "-batch", "-"], input=INTERFACES, text=True, check=True)
options = arguments.setup._asdict() | {"host": HOST, "ports": PORTS}
with page_open(arguments.clip, options) as posts:
    record = carry(arguments.setup, arguments.seed) | {"posts": posts.copy()}
if not any(post.get("decoded") for post in record["posts"]):
    sys.exit(f"No picture arrived. The page last said: {record['posts'][-1:]}")
json.dump(record, sys.stdout)
