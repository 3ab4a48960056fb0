"""The command's flags."""

import argparse
from typing import NoReturn

from .. import Scan, __version__

_EXAMPLES = """\
examples:
  ssatrend sales.csv > trend.csv
  ssatrend sales.csv --column revenue --log --plot trend.png --output trend.csv
  ssatrend co2.txt --column 4 --na -99.99
  ssatrend load.csv --time Date,Time --scale 30D --robust
  cat values.txt | ssatrend - --period 12
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see --help)")


def span(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def threshold(text: str) -> float | Scan:
    if text == "scan":
        return Scan()
    return Scan(*map(float, text.split(":"))) if ":" in text else float(text)


def rank(text: str) -> int | str:
    return text if text == "all" else int(text)


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="ssatrend",
        description="Extract the trend of a series in a text file. Writes CSV with the columns time, value,\n"
        "trend and residual to standard output, and a summary to standard error.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="CSV or other delimited text; - for standard input")
    parser.add_argument("--version", action="version", version=f"ssatrend {__version__}")

    add = parser.add_argument_group("reading").add_argument
    add("--column", help="the values' column, by name or by number from 1")
    add(
        "--time", action="append", metavar="COLUMN", help="the times' column; several, as Year,Month; or none"
    )
    add(
        "--na",
        action="append",
        default=[],
        metavar="VALUE",
        help="a mark for a missing value; may be repeated",
    )
    add(
        "--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or , where it is ambiguous"
    )
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="where dates such as 01/02/2024 are ambiguous")

    add = parser.add_argument_group("writing").add_argument
    add("--output", metavar="FILE", help="write the CSV here in place of standard output")
    add("--plot", metavar="FILE", help="draw the series, trend and residual as PNG, SVG or PDF")

    add = parser.add_argument_group("the trend (whatever is not given is chosen from the data)").add_argument
    add("--method", choices=["adaptive", "classic"], default="adaptive", help="classic is the paper's")
    add(
        "--scale",
        type=span,
        help="the shortest period kept in the trend, in samples or as a span such as 30D",
    )
    add("--period", type=span, help="a cycle to keep out of the trend, in samples or as a span")
    add("--cutoff", type=float, help="the highest frequency kept, in cycles per sample")
    add("--window", type=int, help="the SSA window, in samples")
    add("--threshold", type=threshold, help="a contribution from 0 to 1, scan, or START:STOP:STEP:JUMP")
    add("--rank", type=rank, help="eigentriples that the classic method examines, or all")
    add("--missing", choices=["fill", "raise"], default="fill", help="fill gaps (the default) or refuse them")
    add("--robust", action="store_true", help="keep outliers out of the trend")
    add("--log", action="store_true", help="for a series whose swings grow with its level")
    return parser.parse_args(arguments)
