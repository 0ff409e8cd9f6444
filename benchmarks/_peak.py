"""Run ``-m MODULE ...`` or ``-c CODE``, then print this process's peak memory in bytes.

The kernel's own high-water mark is read, because ``ru_maxrss`` starts from the parent's size.
"""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    mode, *sys.argv = sys.argv[1:]
    try:
        if mode == "-m":
            runpy.run_module(sys.argv[0], run_name="__main__")
        else:
            exec(sys.argv[0], {})
    finally:
        status = Path("/proc/self/status").read_text()
        print(1024 * int(status.partition("VmHWM:")[2].split()[0]))
