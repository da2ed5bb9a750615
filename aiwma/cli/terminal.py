"""Run Snakemake in this process, and tell the user in a few lines what its log says in thousands.

Only a run of jobs is retold. Whatever else Snakemake does, it prints as always.
"""

import atexit
import io
import logging
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, suppress
from pathlib import Path
from typing import Any

from aiwma.cli.progress import Progress, duration, shown
from aiwma.errors import InputError, count

TAIL = 30  # lines of a failed job's log
# With one of these the user asks for Snakemake's own account, or for none.
AS_SNAKEMAKE = (
    *("verbose", "quiet", "printshellcmds", "debug", "debug_dag", "logger"),
    *("dryrun", "touch", "immediate_submit", "report_after_run"),
)
# Parts of Snakemake's messages that have no event of their own.
PREAMBLE = ("Assuming unrestricted shared filesystem", "is extended by additional config")
NOTHING_TO_DO = "Nothing to be done"
STOPPED = ("Terminating processes on user request", "Will exit after finishing")
SLOW = ("Creating conda environment", "Downloading and installing")
# Errors that only repeat that a job has failed.
ECHOES = ("CalledProcessError", "Exiting because a job execution failed", "At least one job did")


class Account:
    """Follows the records of Snakemake's log, and the outline that terminal.smk sends."""

    def __init__(self) -> None:
        self.running = self.stopped = self.idle = False
        self.outline: Any = None
        self.conclusion: Callable[[], list[str]] = list
        self.progress = Progress({})
        self.failures: dict[int, str] = {}
        self.errors: list[str] = []
        self.log: str | None = None
        self.display = ExitStack()
        self._update: Callable[[], None] = lambda: None

    def shows(self, record: logging.LogRecord) -> bool:
        """Take note of a record, and say whether Snakemake should print it."""
        fields, text = vars(record), str(record.msg)
        event = fields.get("event")
        if event == "workflow_started":
            self.running = True
        elif not self.running:
            return not any(part in text for part in PREAMBLE)
        elif event == "run_info" or text.startswith(NOTHING_TO_DO):
            self._begin(idle=event is None)
        elif event == "job_info":
            self.progress.start(fields["jobid"])
        elif event == "job_finished":
            self.failures.pop(fields["job_id"], None)
            self.progress.finish(fields["job_id"])
            self._update()
        elif event == "job_error":
            self.failures[fields["jobid"]] = _cause(fields)
            self.progress.fail(fields["jobid"])
        elif text.startswith(STOPPED):
            self.stopped = True
        elif record.levelno >= logging.ERROR and not any(echo in text for echo in ECHOES):
            self.errors.append(text)
        return record.levelno == logging.WARNING or text.startswith(SLOW)

    def _begin(self, idle: bool) -> None:
        self.idle, self.conclusion = idle, self.outline.conclusion()
        if not idle:
            self.progress = Progress(self.outline.work())
            jobs = count(len(self.progress.work), "job")
            print(f"Running {jobs} of the study {self.outline.name}.", file=sys.stderr)
            self._update = self.display.enter_context(shown(self.progress))

    def closing(self, success: bool) -> list[str]:
        """The last lines, with what matters most at the end."""
        done, jobs = len(self.progress.took), count(len(self.progress.work), "job")
        if self.stopped and not success:
            after = f" after {done:,} of {jobs}" if done else ""
            return [f"Stopped{after}. Run the same command again to resume."]
        errors = list(dict.fromkeys(self.errors))
        if not self.running:
            return []
        if success:
            took = f"Finished {jobs} in {duration(self.progress.elapsed)}."
            first = "Nothing to do: all is up to date." if self.idle else took
            return [*errors, first, *self.conclusion()]
        lines = [f"Snakemake's full log: {os.path.relpath(self.log)}"] if self.log else []
        if len(self.failures) > 1:
            lines.append(f"{len(self.failures):,} jobs failed. The first follows.")
        return [*lines, *errors, *list(self.failures.values())[:1]]


def _cause(error: dict[str, Any]) -> str:
    """The end of a failed job's log. A cluster's logs follow the job's own, and may stand in."""
    head = [f"The job {error['rule_name']} failed.", *filter(None, [error["rule_msg"]])]
    for log in error["log"]:
        with suppress(OSError):
            if lines := Path(log).read_text("utf-8", errors="replace").strip().splitlines():
                return "\n".join([*head, f"The end of {log}:", *lines[-TAIL:]])
    return "\n".join([*head, "It left no message, as when a job is killed for lack of memory."])


def run(arguments: list[str]) -> int:
    """Snakemake's exit status for these arguments."""
    sys.argv = ["snakemake", *arguments]  # the workflow reads its targets here
    account = Account()
    try:
        with account.display:
            status = _snakemake(arguments, account)
    except KeyboardInterrupt:
        account.stopped, status = True, 130
    if account.running:
        atexit.unregister(print)  # the workflow repeats its warnings only as a log buries them
    for line in account.closing(success=status == 0):
        print(line, file=sys.stderr)
    return status


def _snakemake(arguments: list[str], account: Account) -> int:
    from snakemake.cli import args_to_api
    from snakemake.exceptions import print_exception

    try:
        parser, args = _parse(arguments)
        if not any(getattr(args, option) for option in AS_SNAKEMAKE):
            _listen(account)
        return 0 if args_to_api(args, parser) else 1
    except InputError:
        raise
    except Exception as error:
        print_exception(error)
        return 1


def _parse(arguments: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Without the pages of usage before a mistake, or the notice of our default profile."""
    from snakemake.cli import parse_args

    try:
        with redirect_stderr(io.StringIO()) as said:
            parser, args = parse_args(arguments)
    except SystemExit as stop:
        if not stop.code:
            raise
        mistake = said.getvalue().split(": error: ", 1)[-1].strip()
        raise InputError(f"{mistake}\nSee aiwma study --help.") from None
    for line in said.getvalue().splitlines():
        if not line.startswith("Using workflow specific profile"):
            print(line, file=sys.stderr)
    return parser, args


def _listen(account: Account) -> None:
    """Snakemake replaces its logger's handlers as it starts, but leaves the logger's filters."""
    from snakemake.logging import logger

    def attach(record: logging.LogRecord) -> bool:
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(account.shows)
            elif handler.name == "DefaultLogFileHandler":
                account.log = handler.baseFilename
        return True

    def receive(record: logging.LogRecord) -> bool:
        account.outline = record.msg
        return False

    logger.addFilter(attach)
    outlines = logging.getLogger("aiwma.outline")
    outlines.setLevel(logging.DEBUG)
    outlines.addFilter(receive)
