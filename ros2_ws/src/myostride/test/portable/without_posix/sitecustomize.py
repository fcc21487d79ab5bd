"""On PYTHONPATH, takes from a process and its children what Python lacks or refuses on Windows.

The names are those that Python's manual marks as Unix only. The rules for files are those of
Microsoft's "Naming Files, Paths, and Namespaces" and of opening without FILE_SHARE_DELETE.
"""

import contextlib
import errno
import mmap
import os
import re
import select
import selectors  # noqa: F401 (takes its own poll, before that goes)
import signal
import stat
import subprocess  # noqa: F401 (likewise)
import sys
import warnings
from multiprocessing import popen_fork
from types import SimpleNamespace

MODULES = "curses fcntl grp pty readline resource syslog termios tty"
NAMES = {
    os: "O_DIRECTORY O_NOCTTY O_NONBLOCK SCHED_RR fdatasync fork forkpty getloadavg getpgid killpg "
    "mkfifo nice openpty posix_fadvise posix_fallocate pread pwrite sched_getaffinity sched_param "
    "sched_setaffinity sched_setscheduler setsid statvfs sync ttyname",
    signal: "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGUSR1 alarm setitimer",
    mmap: "MADV_DONTNEED MAP_PRIVATE MAP_SHARED PROT_READ PROT_WRITE",
    select: "epoll poll",
}
BAD_NAME = re.compile(r'.*[<>:"\\|?*\x00-\x1f].*|.*[ .]|(con|prn|aux|nul|com\d|lpt\d)(\..*)?', re.I)

# Process.kill is portable, and on Linux needs SIGKILL.
popen_fork.signal = SimpleNamespace(**vars(signal))
sys.modules.update(dict.fromkeys(MODULES.split()))
for module, names in NAMES.items():
    for name in names.split():
        vars(module).pop(name, None)
warnings.filterwarnings("ignore", category=EncodingWarning)
warnings.filterwarnings("error", category=EncodingWarning, module="myostride")

os.O_BINARY = 1 << 30
real_open, real_select = os.open, select.select


def is_ours():
    return sys._getframe(2).f_globals.get("__name__", "").startswith("myostride")


def windows_open(path, flags, *rest, **named):
    if is_ours() and os.path.isdir(path):  # noqa: PTH112
        raise PermissionError(errno.EACCES, "a folder cannot be opened", path)
    assert flags & os.O_BINARY or not is_ours(), f"{path}: each line feed would be turned to CR LF"
    return real_open(path, flags & ~os.O_BINARY, *rest, **named)


def windows_select(readers, *rest):
    for reader in readers:
        descriptor = reader if isinstance(reader, int) else reader.fileno()
        if not stat.S_ISSOCK(os.fstat(descriptor).st_mode):
            raise OSError(errno.ENOTSOCK, "only a socket can be selected")
    return real_select(readers, *rest)


def open_files():
    for descriptor in os.listdir("/proc/self/fd"):  # noqa: PTH208
        with contextlib.suppress(OSError):
            yield os.readlink(f"/proc/self/fd/{descriptor}")  # noqa: PTH115


def refuse_if_open(path):
    whole = os.path.realpath(path)
    if any(f"{name}/".startswith(f"{whole}/") for name in open_files()):
        raise PermissionError(errno.EACCES, "the file is being used", path)


def refuse_bad_name(path):
    name = "" if isinstance(path, int) else os.fsdecode(path).rpartition("/")[2]
    if name not in (".", "..") and BAD_NAME.fullmatch(name):
        raise OSError(errno.EINVAL, "the name is not allowed", path)


def audit(event, args):
    if event == "os.rename":
        refuse_if_open(args[0])
        refuse_if_open(args[1])
        refuse_bad_name(args[1])
        if os.path.isdir(args[1]):  # noqa: PTH112
            raise PermissionError(errno.EACCES, "a folder cannot be replaced", args[1])
    elif event in ("os.remove", "shutil.rmtree"):
        refuse_if_open(args[0])
    elif event == "os.mkdir" or (event == "open" and args[2] & os.O_CREAT):
        refuse_bad_name(args[0])


os.open, select.select = windows_open, windows_select
sys.addaudithook(audit)
