"""The entry point, and its exit statuses."""

import sys
import traceback
from contextlib import suppress

from twin.cli.app import app
from twin.cli.tuning import collect_less, keep_freed_memory, spare_imports
from twin.core.discovery import import_modules
from twin.core.errors import InputError
from twin.core.writing import room_needed

BAD_INPUT, INTERNAL_ERROR = 2, 3

import_modules("cli.commands.*", "spectrometers.*.commands")


def main(arguments: list[str] | None = None) -> None:
    from twin.cli.terminal import complain, plain_warnings

    if arguments is None:  # a process of our own
        collect_less()
        keep_freed_memory()
        if {"run", "check", "process"} & set(sys.argv[1:2]) and not {"-h", "--help"} & set(sys.argv):
            spare_imports()

    try:
        with plain_warnings(), room_needed():
            app(arguments, prog_name="twin")
    except InputError as error:
        with suppress(OSError):  # the messages may go to the disk that is full
            complain(error)
        sys.exit(BAD_INPUT)
    except MemoryError:
        complain(InputError("the memory ran out", "Use fewer scans or pixels, or a shorter scan."))
        sys.exit(BAD_INPUT)
    except Exception:  # not exit status 1, which means a missed requirement
        traceback.print_exc()
        print("This is a fault in fts-twin or in a plugin, not in your input. Please report it.", file=sys.stderr)
        sys.exit(INTERNAL_ERROR)
