"""The layouts of central banks, vendors and researchers."""

import pandas as pd

from tests.io.layouts.tables import (
    MONTHS,
    Table,
    annual,
    by_year,
    dated,
    layout,
    other,
)


@layout("M")
def months_down_years_across(series):
    years, rows = zip(*by_year(series), strict=True)
    body = [[month, *values] for month, *values in zip(MONTHS, *rows, strict=True)]
    return Table([["Prices"], ["Month", *years], *body, ["Average", *[5.5] * len(years)]])


@layout("Q")
def fred_qd(series):
    rows = [["sasdate", "GDP", "CPI"], ["factors", 0, 1], ["transform", 5, 3]]
    rows += [[f"{d.month}/1/{d.year}", other(x), x] for d, x in series.items()]
    return Table([*rows, ["", "", ""]], {"column": 3})


@layout("M")
def alfred(series):
    rows = [["2024-05-01", "2024-05-01", *entry] for entry in dated(series, "%Y-%m-01")]
    return Table([["realtime_start", "realtime_end", "date", "value"], *rows])


@layout("B")
def fed_download(series):
    rows = [
        ["Series Description", "Yield, 1-year", "Yield, 5-year"],
        ["Unit:", "Percent", "Percent"],
    ]
    rows += [
        ["Multiplier:", 1, 1],
        ["Currency:", "NA", "NA"],
        ["Time Period", "Y01_N.B", "Y05_N.B"],
    ]
    rows += [[date, "ND", x] for date, x in dated(series, "%Y-%m-%d")]
    rows[9][1] = rows[10][1] = 1.5
    return Table(rows, {"column": "Yield, 5-year"})


@layout("M")
def ecb_warehouse(series):
    rows = [["Data Source in SDW: made up"], ["", "ICP.M.U2.N"], ["", "Euro area - HICP, Monthly"]]
    rows += [["Collection:", "Average"], ["Period\\Unit:", "[Percentage change]"]]
    return Table(rows + dated(series[::-1], "%Y%b"))


@layout("B")
def bank_of_england(series):
    rows = [["SERIES", "DESCRIPTION"], ["IUDA", "Rate A"], ["IUDB", "Rate B"], []]
    rows += [["DATE", "SERIES", "VALUE"]]
    for name, values in ("IUDA", series.map(other)), ("IUDB", series):
        rows += [[date, name, x] for date, x in dated(values, "%d %b %Y")]
    return Table(rows, {"where": {"SERIES": "IUDB"}})


@layout("M")
def year_written_once(series):
    rows = [[f"{d.year} " * (d.month == 1) + MONTHS[d.month - 1], x] for d, x in series.items()]
    rows[0][0] = series.index[0].strftime("%Y %b")
    return Table([["Table 3"], ["", "Index"], *rows])


@layout("B")
def bundesbank(series):
    rows = [
        ["", "BBK01.ZZ1", "BBK01.ZZ1_FLAGS"],
        ["", "Rendite / Tageswerte"],
        ["Dezimalstellen", 2],
    ]
    rows += [["Einheit", "% p.a."], ["Dimension", "Eins"], ["Stand vom", "12.01.2024 11:03:05 Uhr"]]
    rows += [[date, x, "Vorläufiger Wert" * (x > 50)] for date, x in dated(series, "%Y-%m-%d")]
    return Table([*rows, ["", "Allgemein: erfunden."]], {}, ";", ",")


@layout("M")
def french_portfolios(series):
    rows = [["Made up from the 202401 database."], ["Missing data are indicated by -99.99."], []]
    for title, values in ("Value Weighted", series.map(other)), ("Equal Weighted", series):
        rows += [[f"  Average {title} Returns -- Monthly"], ["", "Lo 30", "Hi 30"]]
        rows += [
            *(
                [date, -99.99 if date[-1] == "1" else other(x), x]
                for date, x in dated(values, "%Y%m")
            ),
            [],
        ]
    rows += [["  Annual Returns"], ["", "Lo 30", "Hi 30"], *([y, x, x] for y, x in annual(series))]
    return Table([*rows, ["Copyright 2024"]], {"column": "Hi 30", "where": {"block": 2}})


@layout("M")
def shiller(series):
    rows = [["Stock market data"], ["", "S&P", "Consumer"], ["", "Comp.", "Price Index", "Date"]]
    rows += [["Date", "P", "CPI", "Fraction"]]
    for d, x in series.items():
        rows += [
            [round(d.year + d.month / 100, 2), 4.5, x, round(d.year + (d.month - 0.5) / 12, 2)]
        ]
    return Table([*rows, ["", "Last price is a close", "Last CPI estimated"]], {"column": "CPI"})


@layout("B")
def yfinance_two_tickers(series):
    rows = [
        ["Price", "Close", "Close", "Volume", "Volume"],
        ["Ticker", *["AA", "BB"] * 2],
        ["Date"],
    ]
    rows += [[date, other(x), x, 100, 200] for date, x in dated(series, "%Y-%m-%d")]
    return Table(rows, {"column": "Close", "where": {"Ticker": "BB"}})


@layout("B")
def cboe(series):
    rows = [
        ["Data are provided as is, without warranty, since 1/2/2004."],
        ["Date", "Open", "Close"],
    ]
    rows += [[f"{d.month}/{d.day}/{d.year}", other(x), x] for d, x in series.items()]
    return Table(rows, {"column": "close"})


@layout("B")
def oxford_man(series):
    rows = [["", "Symbol", "open_time", "rv5"]]
    for symbol, values in (".AAA", series.map(other)), (".BBB", series):
        local = values.tz_localize("Europe/Berlin")
        rows += [[str(date), symbol, 90002, x] for date, x in local.items()]
    return Table(rows, {"column": "rv5", "where": {"Symbol": ".BBB"}})


@layout("B")
def day_month_and_year(series):
    return Table(
        [["day", "month", "year", "x"], *([d.day, d.month, d.year, x] for d, x in series.items())]
    )


@layout("Q")
def year_and_quarter(series):
    return Table([["YEAR", "QUARTER", "CPI"], *([d.year, d.quarter, x] for d, x in series.items())])


@layout("B")
def side_by_side(series):
    later = (series.index + pd.Timedelta(days=7)).strftime("%Y-%m-%d")
    rows = [
        [day, 1.5, "", *entry] for day, entry in zip(later, dated(series, "%Y-%m-%d"), strict=True)
    ]
    return Table([["Date", "A", "", "Date", "B"], *rows], {"column": "B"})
