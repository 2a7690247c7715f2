"""The `seafix` command: finds the subcommand, and turns every failure into one message and an exit status."""

import io
import os
import re
import sys
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import import_module

import click

from seafix.models.core.errors import InputError, UsageError

# A command lives in daemon/commands/<name>.py. Its summary stands here so that `--help` imports none of them.
COMMANDS = {
    "demo": "Run the daemon on a simulated vessel, with no hardware.",
    "run": "Turn a receiver's raw data into positions, live.",
    "solve": "Turn recorded files into a track.",
    "doctor": "Say what a port or file holds, and what a fix still needs.",
    "deploy-files": "Write the files for systemd, udev, Prometheus and Grafana.",
    "ionex": "Write the broadcast ionosphere as global maps.",
    "extract": "Take a raw stream, or the NMEA output, back out of a voyage recording.",
    "report": "Write a printable page on a voyage, with its interference and spoofing.",
    "compare": "Report which settings are the most accurate on a recording.",
    "converge": "Report how long a static antenna must observe.",
    "weather-fit": "Report whether weather explains the errors, and fit a correction.",
}

_INTERRUPTED = 130
# A URL typed in the wrong place is quoted back, and a path has lost one of its slashes.
_PASSWORD = re.compile(r"(\w\w:/+[^\s:/@]*:)(?!password@)\S*@")


class _LazyCommands(click.Group):
    """A click group that imports a subcommand only when it is run."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            nearest = get_close_matches(cmd_name.lower(), COMMANDS, n=1)
            ctx.fail(f"No such command {cmd_name!r}." + (f" Did you mean {nearest[0]!r}?" if nearest else ""))
        command: click.Command = import_module(f"seafix.daemon.commands.{cmd_name.replace('-', '_')}").command
        command.name = cmd_name
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has all it wants, as in `seafix solve … | head`. Python flushes once more on its way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        return result


@click.group(cls=_LazyCommands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="seafix", prog_name="seafix", message="%(prog)s %(version)s")
def seafix() -> None:
    """GNSS positioning for vessels. `seafix COMMAND --help` tells more.

    Exit status: 0 done, 1 no result or failure, 2 wrong usage or configuration.
    """


def main(args: Sequence[str] | None = None) -> int:
    # The matrices are small, so more threads only add latency. numpy reads these once, when it loads.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    sys.stdout = sys.stdout or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")  # None if it was closed, as by `>&-`
    try:
        return int(seafix.main(args, prog_name="seafix", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show(shown := io.StringIO())
        _tell(shown.getvalue().rstrip())
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return _INTERRUPTED
    except UsageError as error:
        return _fail(str(error), 2)
    except InputError as error:
        return _fail(str(error), 1)
    except OSError as error:
        cause = error.strerror or str(error)
        return _fail(f"{error.filename}: {cause}" if error.filename else cause, 1)
    except Exception as error:
        if os.environ.get("SEAFIX_LOG_LEVEL", "").lower() == "debug":
            raise
        return _fail(f"internal error: {type(error).__name__}: {error} (SEAFIX_LOG_LEVEL=debug shows where)", 1)


def _fail(message: str, status: int) -> int:
    _tell(f"seafix: {message}")
    return status


def _tell(text: str) -> None:
    click.echo(_PASSWORD.sub(r"\1***@", text), err=True)
