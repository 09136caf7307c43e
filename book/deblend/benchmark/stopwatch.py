"""`python -I -S stopwatch.py REPORT PROGRAM ...` runs a program and writes what it cost to REPORT.

A child's peak memory starts at the size of its parent, even across exec. So the parent must be
this bare interpreter, which is smaller than any program that imports NumPy.
"""

import os
import sys
import time

if __name__ == "__main__":
    report, *command = sys.argv[1:]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    seconds = time.perf_counter() - start
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cpu_seconds = usage.ru_utime + usage.ru_stime
    with open(report, "w") as stream:
        print(os.waitstatus_to_exitcode(status), seconds, peak_bytes, cpu_seconds, file=stream)
