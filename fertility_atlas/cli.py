"""The command line: `fertility-atlas` serves the dashboard, `fertility-atlas run` does without."""

import argparse
import io
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from estimators.excerpts import excerpt
from estimators.notices import Notice, Refusal, note
from fertility_atlas import i18n
from fertility_atlas.i18n import _, say
from fertility_atlas.pipeline import progress_status
from fertility_atlas.storage import temporary_files
from fertility_atlas.version import __version__

REFUSED = 2  # the exit status
_STOPPED_BY_SIGNAL = 128  # plus the signal's number, as shells report it
_QUIET_SECONDS = 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fertility-atlas",
        description="District fertility estimates and maps. With no command, serve the dashboard.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    parser.add_argument(
        "--host", default="127.0.0.1", help="address to listen on (default: %(default)s)"
    )
    parser.add_argument(
        "--port", type=int, help="port to listen on (default: 8501, or the next free one)"
    )
    parser.add_argument("--base-path", default="", help="sub-path behind a proxy, such as /atlas")
    parser.add_argument(
        "--settings", type=Path, help="TOML file with the portal's sign-in and shared folder"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    run = parser.add_subparsers(dest="command").add_parser("run", help="run an analysis file")
    run.add_argument("analysis", type=Path, help="an analysis.toml, or a saved .atlas file")
    run.add_argument("--out", type=Path, required=True, help="folder for the results")
    run.add_argument(
        "--tables-only", action="store_true", help="write only the CSV tables and model.json"
    )
    run.add_argument(
        "--profiles", action="store_true", help="also write profiles.pdf, one A4 page a district"
    )
    run.add_argument(
        "--province", metavar="NAME", help="limit the reports, maps and profiles to one province"
    )
    run.add_argument(
        "--language", choices=list(i18n.LANGUAGES), help="language of the messages and the report"
    )
    return parser


@contextmanager
def _progress_in_terminal(doing: Notice) -> Iterator[None]:
    """Show the progress of slow work: one line, rewritten on a terminal and repeated in a log."""
    from fertility_atlas.files.opened_files import watcher

    status = progress_status.ProgressStatus(doing)
    is_terminal = sys.stderr.isatty()

    def write(line: str) -> None:
        if is_terminal:
            width = shutil.get_terminal_size().columns - 1
            print(excerpt(line, width).ljust(width), end="\r", file=sys.stderr, flush=True)
        elif line:
            print(line, file=sys.stderr, flush=True)

    def draw(text: Notice, share: float) -> None:
        write(f"{say(text)}: {share:.0%}" if share else say(text))

    watcher.set(status.tell)
    every_seconds = 0.2 if is_terminal else 5
    with progress_status.showing(status, draw, lambda: write(""), _QUIET_SECONDS, every_seconds):
        yield


@contextmanager
def _tidy_when_stopped() -> Iterator[None]:
    """Make a request to stop, or a closed terminal, unwind the stack as Ctrl-C does."""
    received_signals: list[int] = []

    def stop(number: int, _frame: object) -> None:
        received_signals.append(number)
        if len(received_signals) == 1:
            raise KeyboardInterrupt

    stop_signals = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    usual_handlers = {
        number: signal.signal(number, stop)
        for number in signal.Signals
        if number.name in stop_signals
        and signal.getsignal(number) != signal.SIG_IGN  # as under nohup
        and threading.current_thread() is threading.main_thread()
    }
    try:
        with temporary_files.confined():
            yield
    except BaseException:
        if received_signals:  # a reader may have turned the interruption into an error of its own
            sys.exit(_STOPPED_BY_SIGNAL + received_signals[0])
        raise
    finally:
        for number, handler in usual_handlers.items():
            signal.signal(number, handler)


def _run(arguments: argparse.Namespace) -> None:
    from fertility_atlas.export import output_files, output_folder
    from fertility_atlas.models.catalogue import unused_options
    from fertility_atlas.saved.atlas_file import open_analysis
    from fertility_atlas.text.findings import headline
    from fertility_atlas.text.method.methods import how_files_were_read

    i18n.language.set(arguments.language or "en")
    output_folder.clear_leftovers(arguments.out)
    with open_analysis(arguments.analysis) as (analysis, runner), ExitStack() as stack:
        i18n.language.set(arguments.language or analysis.language)
        stack.enter_context(_progress_in_terminal(note("Reading the files")))
        result = runner.run(analysis)
        inputs = [runner.files(name) for name in analysis.files() if runner.version(name)]
        profiles_by = runner if arguments.profiles else None
        outputs = output_files.outputs(
            result, arguments.tables_only, arguments.province, profiles_by, runner
        )
        output_folder.write(
            outputs, arguments.out, inputs, runner.progress(note("Writing the results"))
        )
    font_warnings = (
        output_files.font_warnings(result)
        if outputs.keys() & output_files.FILES_WITH_TYPESET_NAMES
        else []
    )
    notices = [*unused_options(result.analysis), *how_files_were_read(result), *result.warnings]
    for notice in (*notices, *font_warnings):
        print(
            _("Warning: {text}", text=notice) if notice.is_warning else say(notice), file=sys.stderr
        )
    print(
        _("Simulated data. {text}", text=headline(result))
        if analysis.simulated
        else say(headline(result))
    )


def main(argv: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    # The matrices here are small: more threads only slow them, and other users with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe has no γ
    try:
        if arguments.command == "run":
            with _tidy_when_stopped():
                _run(arguments)
        else:
            from fertility_atlas.hosting.server import serve

            serve(
                host=arguments.host,
                port=arguments.port,
                base_path=arguments.base_path,
                settings=arguments.settings,
                open_browser=not arguments.no_browser,
            )
    except Refusal as refusal:
        print(_("Error: {text}", text=refusal.notice), file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        return _STOPPED_BY_SIGNAL + signal.SIGINT
    return 0
