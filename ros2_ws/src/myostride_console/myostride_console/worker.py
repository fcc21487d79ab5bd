"""Long work for the console, in a process of the lowest priority.

Its one argument is a JSON list: the task, the wearers' folder, the code, and the task's own.
It prints a JSON object a line: `done` as it goes, and then `result` or `error`.
"""

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path

from myostride.blas import use_one_blas_thread
from myostride.errors import MyostrideError


def _say(**news: object) -> None:
    print(json.dumps(news), flush=True)


def _work(task: str, root: str, code: str, *arguments: str) -> str:
    from myostride.protocols.folder import WearerFolder

    folder = WearerFolder(Path(root), code)
    if task == "measure":
        from myostride.visits.bag_results import result_of

        for name in arguments:
            result_of(folder, folder.bag(name))
    elif task == "train":
        from myostride.visits.decoders import train_for

        return train_for(folder, arguments, _progress())
    elif task == "visit_report":
        from myostride.visits.report import visit_report

        visit_report(folder, *map(date.fromisoformat, arguments[1:])).write(Path(arguments[0]))
    elif task == "export":
        from myostride.visits.export import export_visit

        export_visit(folder, date.fromisoformat(arguments[1]), Path(arguments[0]))
    else:
        from myostride.analysis.report.run_page import RunReport
        from myostride.visits.bag_results import own_bag

        RunReport(own_bag(folder.bag(arguments[1]), code)).page().write(Path(arguments[0]))
    return ""


def _progress() -> Callable[[float], None]:
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        done += share
        _say(done=done)

    return advance


def main() -> None:
    with suppress(OSError):
        os.nice(19)
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    use_one_blas_thread()
    try:
        _say(result=_work(*json.loads(sys.argv[1])))
    except (MyostrideError, OSError) as error:
        _say(error=str(error))


if __name__ == "__main__":
    main()
