"""The messages of a ROS bag, however it is stored and whatever a crash left of it."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import zstandard

from myostride.errors import InputError
from myostride.input_limits import MAX_FILE_BYTES, MIB
from myostride.recordings.bags.mcap_files import MAX_RECORD_BYTES, BagTopic, McapFile, Record
from myostride.recordings.bags.ros1_files import ROS1_MAGIC, ros1_messages
from myostride.text import first_bytes, read_text

_STORAGE = re.compile(r".+\.(mcap|db3)(\.zstd)?", re.IGNORECASE)
_NAMED_STORAGE = re.compile(r"(?<![^\s/'\"])[^\s/'\"]+\.(?:mcap|db3)")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MOST_UNPACKED_BYTES = 16 * MAX_FILE_BYTES


def is_storage(path: Path) -> bool:
    """Whether `path` is a file with the name of a bag's storage."""
    return bool(_STORAGE.fullmatch(path.name)) and path.is_file()


def storage_files(folder: Path) -> list[Path]:
    """The storage files in `folder`, in the order in which they were recorded."""
    files = {file for file in folder.iterdir() if is_storage(file)}
    # A crash while packing leaves both forms of a file.
    files -= {file.with_name(f"{file.name}.zstd") for file in files}
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.name))


class BagMessages:
    """A bag's folder, its metadata.yaml or one of its files. Iterating fills in the attributes."""

    def __init__(self, path: Path) -> None:
        self.attachments: dict[str, bytes] = {}
        self.notes: list[str] = []
        self.format = "rosbag2"
        folder = path.parent if path.name == "metadata.yaml" and path.is_file() else path
        self._files = storage_files(folder) if folder.is_dir() else [path]
        if not self._files:
            raise InputError(f"{folder}: the bag's .mcap or .db3 files are not there")
        if (folder / "metadata.yaml").is_file():
            self._note_absent_files(folder / "metadata.yaml")

    def __iter__(self) -> Iterator[Record]:
        import apsw
        from rosbags.rosbag2 import ReaderError

        failures = []
        for file in self._files:
            try:
                yield from self._records(file)
            except (apsw.Error, ReaderError, zstandard.ZstdError, UnicodeError):
                failures.append(f"{file.name} is cut short or damaged")
        if len(failures) == len(self._files):
            raise InputError(f"{self._files[0].parent / failures[0]}, or no part of a bag")
        self.notes += (f"{failure}; the other parts are read." for failure in failures)

    def _records(self, file: Path) -> Iterator[Record]:
        with _unpacked(file) as plain:
            if (start := first_bytes(plain)).startswith(ROS1_MAGIC):
                self.format = "ROS 1 bag"
                yield from ros1_messages(plain, self.notes)
                return
            sqlite = start.startswith(b"SQLite") or plain.suffix == ".db3"
            for record in self._sqlite(file, plain) if sqlite else self._mcap(file, plain):
                if record[3].startswith(_ZSTD_MAGIC):
                    reader = zstandard.ZstdDecompressor().stream_reader(record[3])
                    record = (*record[:3], reader.read(MAX_RECORD_BYTES))
                yield record

    def _note_absent_files(self, metadata: Path) -> None:
        try:
            named = _NAMED_STORAGE.findall(read_text(metadata))
        except InputError:
            return  # The storage files say all that is needed.
        there = {file.name.removesuffix(".zstd") for file in self._files}
        if absent := sorted(set(named) - there):
            self.notes.append(f"metadata.yaml names files that are not there: {', '.join(absent)}.")

    def _mcap(self, file: Path, plain: Path) -> Iterator[Record]:
        mcap = McapFile(plain)
        mcap.attachments = self.attachments
        yield from mcap.messages()
        if mcap.damage:
            self.notes.append(f"{file.name} {mcap.damage}; all before that is read.")

    def _sqlite(self, file: Path, plain: Path) -> Iterator[Record]:
        import apsw
        from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

        reader, count = Sqlite3Reader(plain), 0
        try:
            reader.open()
        except Exception as error:  # rosbags takes what the tables hold on trust.
            raise apsw.CorruptError("the tables of topics are damaged") from error
        try:
            topics = {
                link.id: BagTopic(
                    link.topic,
                    link.msgtype,
                    link.msgdef.data,
                    f"ros2{link.msgdef.format.name.lower()}",
                )
                for link in reader.connections
            }
            if not all(isinstance(text, str) for t in topics.values() for text in vars(t).values()):
                raise apsw.CorruptError("a topic lacks its name or type")
            for link, log_ns, data in reader.messages(reader.connections):
                if not (isinstance(log_ns, int) and isinstance(data, bytes)):
                    raise apsw.CorruptError("a message lacks its time or its bytes")
                count += 1
                yield topics[link.id], log_ns, log_ns, data
        except apsw.Error as error:
            self.notes.append(f"{file.name} is damaged after message {count} ({error}).")
        finally:
            reader.close()


@contextmanager
def _unpacked(file: Path) -> Iterator[Path]:
    if file.suffix != ".zstd":
        yield file
        return
    # Windows deletes no file that a failed reader still has open.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        plain = Path(folder, file.stem)
        with file.open("rb") as packed, plain.open("wb") as out:
            reader = zstandard.ZstdDecompressor().stream_reader(packed)
            while data := reader.read(MIB):
                if out.write(data) + out.tell() > _MOST_UNPACKED_BYTES:
                    raise InputError(f"{file}: unpacks to over {_MOST_UNPACKED_BYTES // MIB} MiB")
        yield plain
