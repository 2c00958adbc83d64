"""How long large records take to read, each in a process of its own.

The records are made up. The time includes the system's handing out of fresh memory, which varies
much on a virtual machine.
"""

import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from tests.benchmarks.printing import row, table
from zburst import Record, write_record

# A process of its own, so that the peak is that of reading alone.
READ = """
import sys, time
from zburst import read_record
start = time.process_time()
rows = len(read_record(sys.argv[1]))
seconds = time.process_time() - start
with open("/proc/self/status") as status:
    peak_kb = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
print(f"{rows:,} {seconds:.1f} {peak_kb / 1e3:.0f}")
"""


def samples(count):
    time = np.arange(count) / 1e4
    current = np.sin(300 * time)
    return time, current, 3.7 + 0.03 * current


def files(folder):
    write_record(Record(*samples(1_000_000)), folder / "own.csv")
    yield "zburst's CSV", folder / "own.csv"
    text = (folder / "own.csv").read_text().replace(",", ";").replace(".", ",")
    (folder / "commas.csv").write_text(text.replace("zburst-", ""), "utf-16", newline="\r\n")
    yield "UTF-16, decimal commas", folder / "commas.csv"
    rows = (
        f"{int(t // 3600)}:{int(t // 60 % 60):02}:{t % 60:07.4f},{i:.5f},{v:.5f}\n"
        for t, i, v in zip(*samples(1_000_000), strict=True)
    )
    (folder / "clock.csv").write_text("Time,Current (A),Voltage (V)\n" + "".join(rows))
    yield "Times as h:m:s", folder / "clock.csv"
    start = datetime(2024, 1, 1)
    rows = (
        f"{start + timedelta(seconds=t):%m/%d/%Y %X},{t:.4f},{i:.5f},{v:.5f},{i * v:.5f}\n"
        for t, i, v in zip(*samples(1_000_000), strict=True)
    )
    labels = "Date Time,Test Time (s),Current (A),Voltage (V),Power (W)\n"
    (folder / "cycler.csv").write_text(labels + "".join(rows))
    yield "With dates and power", folder / "cycler.csv"
    time, current, voltage = samples(24_000_000)
    np.savez(folder / "drive.npz", time_s=time, current_a=current, voltage_v=voltage)
    yield "`.npz`, 40 min at 10 kHz", folder / "drive.npz"


if __name__ == "__main__":
    table("Record", "Rows", "Processor time, s", "Peak memory, MB")
    with tempfile.TemporaryDirectory() as folder:
        for name, path in files(Path(folder)):
            row(
                name,
                *subprocess.check_output([sys.executable, "-c", READ, path], text=True).split(),
            )
