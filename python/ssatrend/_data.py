"""A real series to try the library on."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas


def load_co2() -> "pandas.Series[float]":
    """Return monthly atmospheric CO2 at Mauna Loa in ppm, 1958 to 2001, with its gaps. Needs pandas.

    These are monthly means of the weekly record by C. D. Keeling and T. P. Whorf (Scripps
    Institution of Oceanography), from statsmodels' public-domain `co2` dataset.
    """
    from importlib.resources import files

    import pandas

    with files(__package__).joinpath("co2.csv").open() as file:
        return pandas.read_csv(file, comment="#", index_col="month", parse_dates=True)["co2"]
