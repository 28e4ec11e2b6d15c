"""The days that ended in 23:59:60 UTC."""

from datetime import date

LEAP_SECOND_DAYS = frozenset(
    [date(year, 6, 30) for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)]
    + [date(year, 12, 31) for year in (*range(1971, 1980), 1987, 1989, 1990, 1995, 1998, 2005, 2008, 2016)]
)
