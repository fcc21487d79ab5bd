"""How the time to read a file grows with its length: ten times as long should take ten times.

.venv/bin/python benchmarks/read_lengths.py [--samples N]
"""

import argparse
import gzip
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import wfdb
from rosbags import rosbag1
from rosbags.typesys import Stores, get_typestore

from myostride import read_recording

sys.path.insert(0, str(Path(__file__).parents[1] / "ros2_ws/src/myostride/test"))
import vendor_support as vendors
from c3d_support import c3d_bytes, plates
from recordings_support import rows


def text_files(n, emg):
    vicon = "".join(vendors.VICON.splitlines(keepends=True)[:5])
    table = "time (s),emg\n" + rows(n / 1000, emg)
    times = np.where(n % 100 == 50, "", (n / 1000).astype(str))
    kept = n[n % 100 < 95]
    return {
        "table.csv": table,
        "missing times.csv": "time (s),emg\n" + rows(times, emg),
        "broken labels.csv": "t (s),emg,label\n" + rows(n / 1000, emg, ['"a\nb"'] * len(n)),
        "vicon.csv": vicon + rows(n // 10 + 1, n % 10, *[emg] * 5) + vendors.MARKERS,
        "biopac.txt": vendors.BIOPAC + "CH1,CH2\n" + rows(emg, emg),
        "cortex.anc": vendors.CORTEX + rows(n / 1000, n % 99, n % 7, delimiter="\t"),
        "xsens.txt": "// Update Rate: 100Hz\nPacketCounter,Acc_X\n" + rows(kept % 2**16, emg[kept]),
    }


def write_all(folder, count):
    n, emg = np.arange(count), np.random.default_rng(0).normal(size=count).round(4)
    texts = text_files(n, emg)
    for name, text in texts.items():
        (folder / name).write_text(text)
    (folder / "table.csv.gz").write_bytes(gzip.compress(texts["table.csv"].encode(), 1))
    (folder / "plate.c3d").write_bytes(c3d_bytes(*plates(700.0 * (n % 1000 < 600))))
    pd.DataFrame({"time (s)": n / 1000, "emg": emg}).to_parquet(folder / "table.parquet")
    wfdb.wrsamp("wfdb", 1000, ["mV"], ["emg"], emg[:, None], fmt=["16"], write_dir=folder)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [["time (s)", "emg"], *np.c_[n / 1000, emg].tolist()]:
        sheet.append(row)
    book.save(folder / "table.xlsx")
    store, kind = get_typestore(Stores.ROS1_NOETIC), "std_msgs/msg/Float64"
    data = store.serialize_ros1(store.types[kind](0.5), kind)
    with rosbag1.Writer(folder / "ros1.bag") as writer:
        link = writer.add_connection("/emg", kind, typestore=store)
        for index in range(count):
            writer.write(link, 10**18 + index * 10**6, data)
    return sorted(path for path in folder.iterdir() if path.suffix != ".dat")


def processor_s(path):
    start = time.process_time()
    read_recording(path)
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000, help="of the shorter file")
    count = parser.parse_args().samples
    with tempfile.TemporaryDirectory() as short, tempfile.TemporaryDirectory() as long:
        pairs = zip(write_all(Path(short), count), write_all(Path(long), 10 * count), strict=True)
        print(f"{'File':20}{count:>10}{10 * count:>10}  Ratio")
        for pair in pairs:
            processor_s(pair[0])  # imports the format's library
            brief, lengthy = map(processor_s, pair)
            print(f"{pair[0].name:20}{brief:9.3f}s{lengthy:9.3f}s{lengthy / brief:7.1f}")


if __name__ == "__main__":
    main()
