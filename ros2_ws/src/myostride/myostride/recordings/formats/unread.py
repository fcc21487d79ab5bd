"""Formats that laboratories have and that are not read, with how to export each."""

from pathlib import Path

from myostride.errors import InputError

_EXPORTS = {
    ".hpf": ("a Delsys EMGworks file", "export it as CSV or .mat with the Delsys File Utility"),
    ".shpf .delsys": ("a Delsys Trigno Discover file", "export it as CSV from Trigno Discover"),
    ".emg": ("a Delsys or BTS EMG file", "export it as CSV or C3D from the program that wrote it"),
    ".anb": ("a Motion Analysis binary analog file", "export it from Cortex as ANC or C3D"),
    ".trb": ("a Motion Analysis binary marker file", "export the trial from Cortex as C3D"),
    ".tdf": ("a BTS TDF file", "export it as C3D from the BTS software"),
    ".qtm": ("a Qualisys capture", "export it from QTM as C3D or TSV"),
    ".x1d .x2d": ("a raw Vicon capture", "export the trial from Nexus as C3D or ASCII"),
    ".tak": ("an OptiTrack take", "export it from Motive as C3D"),
    ".cmz .cmo": ("a Visual3D workspace", "export the trial as C3D or ASCII"),
    ".mtb": ("an Xsens MT log", "export it as text from MT Manager"),
    ".mvn .mvnx": ("an Xsens MVN recording", "export it from MVN as Excel or C3D"),
    ".tdms": ("a LabVIEW TDMS file", "export it as CSV or a workbook"),
    ".adicht": ("a LabChart document", "export it from LabChart as text, MATLAB or EDF"),
    ".smr .smrx": ("a Spike2 file", "export it from Spike2 as text or MATLAB"),
    ".otb .otb+ .otb4": ("an OT Bioelettronica file", "export it from OTBioLab as .mat or CSV"),
    ".poly5": ("a TMSi Poly5 file", "convert it to EDF with TMSi's tools"),
    ".rhd .rhs": ("an Intan file", "save it as .mat with Intan's reader"),
    ".vhdr .vmrk .eeg": ("part of a BrainVision recording", "export it as EDF"),
    ".gdf .fif": ("a GDF or FIF recording", "export it as EDF, as MNE-Python can"),
    ".continuous": ("Open Ephys's old format", "save the channels as .mat"),
    ".feather .arrow": ("an Arrow table", "save it as Parquet or CSV"),
    ".pkl .pickle": ("a Python pickle, which may run code", "save the data as CSV or Parquet"),
    ".npz": ("a NumPy archive, which has no rate", "save it as CSV or .mat"),
    ".rds .rdata": ("an R data file", "save it as CSV"),
    ".ods .xlsb .numbers": ("a workbook of a kind that is not read", "save it as .xlsx or CSV"),
}
_BY_ENDING = {ending: told for endings, told in _EXPORTS.items() for ending in endings.split()}


def name_if_known(path: Path) -> None:
    """For a file that could not be read: raise an error that says what it is, if its name tells."""
    if told := _BY_ENDING.get(path.suffix.lower()):
        raise InputError(f"{path}: this is {told[0]}; {told[1]}") from None
