"""Run a command, and print its wall seconds, CPU seconds and peak megabytes.

This is a process of its own because a child's peak memory starts out at its parent's.
"""

import os
import subprocess
import sys
import time

_UNITS_A_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10

if __name__ == "__main__":
    start = time.perf_counter()
    child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    print(seconds, used.ru_utime + used.ru_stime, used.ru_maxrss / _UNITS_A_MEGABYTE)
    sys.exit(os.waitstatus_to_exitcode(status))
