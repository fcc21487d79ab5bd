"""A small export in each vendor's text layout, with the channels that it holds."""

import numpy as np
from recordings_support import rows

COUNT = 40
N = np.arange(COUNT)
RF = np.r_[0.01, np.random.default_rng(0).normal(0, 0.05, COUNT - 1).round(4)]
BF = np.r_[-0.02, np.random.default_rng(1).normal(0, 0.05, COUNT - 1).round(4)]
FZ = -700.0 * (abs(N - 20) < 12)
TABS = {"delimiter": "\t"}

BIOPAC = "trial.acq\n0.5 msec/sample\n2 channels\nEMG - RF\nmV\nEMG - BF\nmV\n"
CORTEX = (
    "File_Type:\tAnalog R/C ASCII\tGeneration#:\t2\nBoard_Type:\tA board\tPolarity:\tBipolar\n"
    "Trial_Name:\tt1\tTrial#:\t1\tDuration(Sec.):\t0.039000\t#Channels:\t2\n"
    "BitDepth:\t12\tPreciseRate:\t1000.000000\n\n\n\n\n"
    "Name\tR Rectus\tR Biceps\t\nRate\t1000\t1000\t\nRange\t2500\t1000\t\n"
)
QUALISYS = f"NO_OF_SAMPLES\t{COUNT}\nFREQUENCY\t1000\nTIME_STAMP\t2020-01-01, 10:00:00\t1000.5\n"
QUALISYS_ANALOG = QUALISYS + (
    "CHANNEL_NAMES\tR_BF\tR_RF\nCHANNEL_GAIN\t1\t1\nCHANNEL_FREQUENCIES\t1000\t1000\nFP_GAIN\n"
)
VICON = (
    "Devices\n1000\n,,Plate 1 - Force,,,Myon - Voltage,\nFrame,Sub Frame,Fx,Fy,Fz,RF,BF\n"
    ",,N,N,N,V,V\n" + rows(N // 10 + 1, N % 10, 0 * N, 0 * N, FZ, RF, BF)
)
MARKERS = (
    "\nTrajectories\n100\n,,S01:LHEE,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,0,0,50\n2,0,,,\n"
)
DELSYS_LABELS = [
    "Label: S 1: EMG 1 Sampling frequency: 1.0e+003 Number of points: 900 start: 0.0e+000 "
    "Unit: V Domain Unit: s\n",
    "Label: S 1: ACC.X 1 Sampling frequency: 1.0e+002 Number of points: 90 X start: 0.0e+000 "
    "Unit: g Domain Unit: s\n",
]
DELSYS_COLUMNS = [
    ("X[s]", *N / 1000),
    ("S 1: EMG 1", *RF),
    ("X[s]", *N[:4] / 100),
    ("S 1: ACC.X 1", *BF[:4]),
]
DISCOVER = "Application:, Trigno Discover (1.7.0)\nCollection Length (seconds):, 0.02\n"
DISCOVER_COLUMNS = [
    ("Calf (123)", "sensor mode: 5", "EMG 1 Time Series (s)", "", *N / 2000),
    ("", "", "EMG 1 (mV)", "2000 Hz", *RF),
    ("", "", "ACC X Time Series (s)", "", *N[:4] / 200),
    ("", "", "ACC X (G)", "200 Hz", 0.5, 0, 0, 0.25),
    ("Thigh (456)", "sensor mode: 4", "EMG 1 Time Series (s)", "", *N / 2000),
    ("", "", "EMG 1 (mV)", "2000 Hz", *BF),
]


def _emg(names, unit, rate_hz, values=(RF, BF)):
    return [(name, "emg", unit, rate_hz, v) for name, v in zip(names, values, strict=False)]


_BIOPAC = _emg(("EMG - RF", "EMG - BF"), "mV", 2000)
_VICON = [
    *((f"F{axis}", "load", "N", 1000, FZ * (axis == "z")) for axis in "xyz"),
    *_emg(("RF", "BF"), "V", 1000),
]

EXPORTS = {
    "biopac": (
        f"{BIOPAC}min\tCH1\tCH2\t\n\t{COUNT}\t{COUNT}\t\n" + rows(N / 120_000, RF, BF, **TABS),
        _BIOPAC,
    ),
    "biopac without times": (f"{BIOPAC}CH1,CH2,\n{COUNT},{COUNT},\n" + rows(RF, BF), _BIOPAC),
    "biopac without counts": (f"{BIOPAC}sec,CH1,CH2\n" + rows(N / 2000, RF, BF), _BIOPAC),
    "biopac with counts in words": (
        f"Recording on: 2025-02-21 11:05\n{BIOPAC}milliSec,CH1,CH7,\n,40 samples,40 samples,\n"
        + rows(N / 2, RF, BF),
        _BIOPAC,
    ),
    "biopac of large whole numbers": (
        f"{BIOPAC}CH1,CH2\n" + rows(N + 500, N + 700),
        _emg(("EMG - RF", "EMG - BF"), "mV", 2000, (N + 500, N + 700)),
    ),
    "cortex": (
        CORTEX + rows(N / 1000, N - 10, -20 + 0 * N, **TABS),
        _emg(("R Rectus", "R Biceps"), "V", 1000, ((N - 10) * 5 / 4096, [-40 / 4096] * COUNT)),
    ),
    "delsys": (
        "".join(DELSYS_LABELS) + "\n" + rows(*DELSYS_COLUMNS),
        [("S 1: EMG 1", "emg", "V", 1000, RF), ("S 1: ACC.X 1", "accel", "g", 100, BF[:4])],
    ),
    "discover": (
        DISCOVER + rows(*DISCOVER_COLUMNS),
        [
            ("Calf: EMG 1", "emg", "mV", 2000, RF),
            ("Calf: ACC X", "accel", "g", 200, [0.5, 0, 0, 0.25]),
            ("Thigh: EMG 1", "emg", "mV", 2000, BF),
        ],
    ),
    "discover 1.4": (
        DISCOVER
        + "Calf (123), \nsensor mode: 55, \nEMG 1 (1259Hz), ACC X (148Hz), \n"
        + rows(RF, BF[:5]),
        [("Calf: EMG 1", "emg", "", 1259.259, RF), ("Calf: ACC X", "accel", "", 148.148, BF[:5])],
    ),
    "noraxon": (
        '"type","name","time_units","begin_time","frequency","count","units"\n'
        f'"signal","RECTUS FEM. RT","s",0.0000,2000.0000,{COUNT},"uV"\n\n"time","value"\n'
        + rows(N / 2000, 1000 * RF),
        _emg(["RECTUS FEM. RT"], "uV", 2000, [1000 * RF]),
    ),
    "qualisys": (QUALISYS_ANALOG + rows(RF, BF, **TABS), _emg(("R_BF", "R_RF"), "", 1000)),
    "qualisys 2": (
        "FILE_VERSION\t2.0.0\nTOT_NO_OF_CHAN\t2\nCHANNEL_NAMES\tR_BF\tR_RF\n"
        "CHANNEL_FREQUENCIES\t2000\t2000\nCHANNEL_SAMPLE_COUNTS\t40\t40\n" + rows(RF, BF, **TABS),
        _emg(("R_BF", "R_RF"), "", 2000),
    ),
    "qualisys with times": (
        QUALISYS_ANALOG + "SAMPLE\tTIME\tR_BF\tR_RF\n" + rows(N + 1, N / 1000, RF, BF, **TABS),
        _emg(("R_BF", "R_RF"), "", 1000),
    ),
    "shimmer": (
        '"sep=\t"\nS_Timestamp_Unix_CAL\tS_EMG_CH1_CAL\tS_Gyro_X_CAL\tS_Accel_LN_X_CAL\t\n'
        "ms\tmV\tdeg/s\tm/(s^2)\t\n" + rows(1.6e12 + N / 1.024, RF, BF, BF, **TABS),
        [
            ("S_EMG_CH1_CAL", "emg", "mV", 1024, RF),
            ("S_Gyro_X_CAL", "gyro", "deg/s", 1024, BF),
            ("S_Accel_LN_X_CAL", "accel", "m/s^2", 1024, BF),
        ],
    ),
    "shimmer of two columns": (
        '"sep=\t"\nU_Timestamp_Unix_CAL\tU_EMG_CH1_24BIT_UNCAL\t\nms\tno_units\t\n'
        + rows(1.6e12 + N / 1.024, 100 - 9 * N, **TABS),
        _emg(["U_EMG_CH1_24BIT_UNCAL"], "", 1024, [100 - 9 * N]),
    ),
    "vicon": (VICON, _VICON),
    "vicon with markers": (VICON + MARKERS, _VICON),
    "xsens": (
        "// Update Rate: 100.0Hz\nPacketCounter\tAcc_X\tGyr_Y\n" + rows(N + 7, RF, BF, **TABS),
        [
            ("PacketCounter", "other", "", 100, N + 7),
            ("Acc_X", "accel", "m/s^2", 100, RF),
            ("Gyr_Y", "gyro", "rad/s", 100, BF),
        ],
    ),
    "xsens dot": (
        "PacketCounter,SampleTimeFine,Gyr_Y\n" + rows(N, 5 + N * 50_000 // 3, BF),
        [
            ("SampleTimeFine", "other", "", 60, 5 + N * 50_000 // 3),
            ("Gyr_Y", "gyro", "deg/s", 60, BF),
        ],
    ),
}
"""The text of each, and the name, kind, unit, rate and values of its channels."""
