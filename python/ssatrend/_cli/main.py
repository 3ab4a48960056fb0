"""The entry point, which turns every failure into one line and an exit status."""

import os
import sys

from .arguments import parse


def main(arguments: list[str] | None = None) -> int:
    try:
        flags = parse(arguments)
        # Polars' allocator would hold on to freed memory, which adds a third to the peak.
        os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:100,muzzy_decay_ms:0")
        # Imported late, so that --help is quick and works without the extra.
        from .run import run

        run(flags)
    except ModuleNotFoundError as error:
        return _fail(f"the command needs {error.name}; install ssatrend with its cli extra")
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python must not flush to it again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, TypeError, OverflowError, MemoryError) as error:
        return _fail(str(error) or "there is not enough memory")
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    return 0


def _fail(message: str, status: int = 1) -> int:
    print("ssatrend: error:", " ".join(message.split()), file=sys.stderr)
    return status
