"""The layouts of statistical offices and international bodies."""

from tests.io.layouts.tables import (
    GERMAN,
    MONTHS,
    Table,
    annual,
    by_year,
    dated,
    layout,
    other,
)


@layout("M")
def bls_flat(series):
    rows = [["series_id     ", "year", "period", "   value", "footnote_codes"]]
    for name, values in ("CUUR00AA", series + 3), ("CUUR00SA", series):
        entries = [(*date.split(), x) for date, x in dated(values.round(2), "%Y M%m")]
        entries += [(year, "M13", x) for year, x in annual(values)]
        rows += [[name + "   ", *entry, ""] for entry in sorted(entries)]
    return Table(rows, {"where": {"series_id": "CUUR00SA"}}, "\t")


@layout("M")
def bls_viewer(series):
    rows = [["ZZ00", d.year, f"M{d.month:02}", d.strftime("%Y %b"), x] for d, x in series.items()]
    return Table([["Series ID", "Year", "Period", "Label", "Value"], *rows])


def _bls_table(series, name):
    top = [["Consumer prices"], ["Series Id:", name], ["Base Period:", "1982-84=100"]]
    top += [["Years:", "2015 to 2025"], [], ["Year", *MONTHS, "Annual", "HALF1", "HALF2"]]
    return top + [[year, *row, 9.5, 9.25, 9.75] for year, row in by_year(series)] + [[]]


@layout("M")
def bls_years_down(series):
    return Table([*_bls_table(series, "ZZ00"), ["P : Preliminary"]])


@layout("M")
def bls_two_tables(series):
    rows = _bls_table(series.map(other), "ZZ00") + _bls_table(series, "ZZ01")
    return Table(rows, {"where": {"Series Id": "ZZ01"}})


@layout("Q")
def bea_two_date_rows(series):
    years = [d.year if d.quarter == 1 or d == series.index[0] else "" for d in series.index]
    rows = [["Table 1.1.4. Price Indexes"], ["[Index numbers, 2017=100]"], ["Line", "", *years]]
    rows += [["Line", "", *series.index.strftime("Q%q")], [1, "  Goods", *series.map(other)]]
    rows += [["", "Addenda:"], [2, "  Services", *series], [3, "Net", *["---"] * len(series)]]
    return Table([*rows, [], ["Legend / Footnotes:"], ["1. Made up."]], {"column": "Services"})


@layout("M")
def eurostat_bulk(series):
    series = series[::-1]
    rows = [["unit,coicop,geo\\time", *series.index.strftime("%YM%m ")]]
    rows += [[f"{unit},CP00,AA", *series.map(other)] for unit in ("I05", "I15")]
    rows += [["I05,CP00,NA", *[": c"] * len(series)], ["I15,CP00,NA", *[f"{x} ep" for x in series]]]
    return Table(rows, {"where": {"geo": "NA", "unit": "I15"}}, "\t")


@layout("M")
def eurostat_sheet(series):
    def flagged(cells, flag):
        return [cell for entry in cells for cell in (entry, flag)]

    rows = [
        ["Data extracted on 01/02/2024 from [ESTAT]"],
        ["Last updated:", "17/01/2024 11:00"],
        [],
    ]
    rows += [["TIME", *flagged(series.index.strftime("%Y-%m"), "")], ["GEO (Labels)"]]
    rows += [["Land A", *flagged(series, "d")], ["Land B", *flagged(series.map(other), "")], []]
    return Table([*rows, ["Special value"], [":", "not available"]], {"where": {"geo": "Land A"}})


@layout("M")
def sdmx_with_labels(series):
    names = "STRUCTURE,REF_AREA,Reference area,TIME_PERIOD,Time period,OBS_VALUE,Observation value"
    rows = [[*names.split(","), "OBS_STATUS", "BASE_PER", "DECIMALS"]]
    for date, x in sorted(dated(series, "%Y-%m"), key=lambda entry: entry[0][::-1]):
        rows += [["DATAFLOW", "AAA", "Land A", date, "", other(x), "", "A", 2015, 2]]
        rows += [["DATAFLOW", "BBB", "Land B", date, "", x, "", "AE"[x > 50], 2015, 2]]
    return Table(rows, {"where": {"Reference area": "Land B"}})


@layout("M")
def bis_flat(series):
    rows = [["FREQ:Frequency", "REF_AREA:Reference area", "TIME_PERIOD:Time", "OBS_VALUE:Value"]]
    for area, values in ("AA: Land A", series), ("BB: Land B", series.map(other)):
        rows += [["A: Annual", area, *entry] for entry in annual(values)]
        rows += [["M: Monthly", area, *entry] for entry in dated(values, "%Y-%m")]
    return Table(rows, {"where": {"REF_AREA": "AA"}})


@layout("M")
def imf_wide(series):
    dates, values = zip(*sorted(annual(series) + dated(series, "%YM%m")), strict=True)
    rows = [["Country Name", "Country Code", "Attribute", *dates, "Base Year", ""]]
    rows += [["Land A", 111, "Value", *values, "2010=100"], ["Land B", 112, "Value", *values[::-1]]]
    rows += [["Land A", 111, "Status", "B", "", "B"]]
    return Table(rows, {"where": {"Country Code": 111}})


@layout("Y")
def world_bank_databank(series):
    rows = [["Series Name", "Country Code", "1900 [YR1900]", *series.index.strftime("%Y [YR%Y]")]]
    rows += [["Prices", "AAA", "..", *series], ["Prices", "BBB", 1.5, *series.map(other)], []]
    return Table([*rows, ["Last Updated: 01/02/2024"]], {"where": {"Country Code": "AAA"}})


@layout("M")
def ons_many_series(series):
    rows = [["Title", "Weights", "Index 00"], ["CDID", "ZZZA", "ZZZB"], ["Unit", "", "Index"]]
    rows += [["Release Date", "15-01-2020", "15-01-2020"], ["Next release", "19 February 2020", ""]]
    rows += [["Important Notes"], *([year, 1000, x] for year, x in annual(series))]
    rows += [[f"{year} Q{q}", "", x] for year, x in annual(series) for q in (1, 2, 3, 4)]
    rows += [[date.upper(), "", x] for date, x in dated(series, "%Y %b")]
    return Table(rows, {"column": "ZZZB"})


@layout("M")
def destatis_table(series):
    rows = [["GENESIS-Tabelle: 61111-0002"], ["Verbraucherpreisindex: Deutschland, Monate"]]
    rows += [["", "", "Index", "Veränderung zum Vormonat"], ["", "", "2020=100", "in (%)"]]
    for d, x in series.items():
        year = d.year if d.month == 1 or d == series.index[0] else ""
        rows += [[year, GERMAN.split()[d.month - 1], x, "-" if d.month % 2 else 0.5]]
    rows += [["__________"], ["© Amt, 2024"], ["Stand: 01.02.2024 / 10:00:00"]]
    return Table(rows, {"column": "Index"}, ";", ",")


@layout("M")
def destatis_flat(series):
    rows = [["statistics_code", "time_code", "time_label", "time", "1_variable_code"]]
    rows[0] += ["1_variable_attribute_code", "1_variable_attribute_label", "value", "value_unit"]
    for d, x in series[::-1].items():
        start = [61111, "JAHR", "Jahr", d.year, "MONAT", f"MONAT{d.month:02}"]
        start += [GERMAN.split()[d.month - 1]]
        rows += [[*start, x, "2020=100"], [*start, other(x), "%"]]
    return Table(rows, {"where": {"value_unit": "2020=100"}}, ";", ",")


@layout("Q")
def insee(series):
    rows = [["Libellé", "Indice des prix", "Codes"], ["idBank", "001759970"]]
    rows += [["Dernière mise à jour", "15/01/2024 08:45"], ["Période"]]
    return Table(rows + [[*entry, "A"] for entry in dated(series[::-1], "%Y-T%q")], {}, ";")


@layout("M")
def statcan_long(series):
    rows = [["REF_DATE", "GEO", "Products", "UOM_ID", "VECTOR", "COORDINATE", "VALUE", "SYMBOL"]]
    for date, x in dated(series, "%Y-%m"):
        rows += [[date, "Land", "All-items", 17, "v1", "2.2", x, "r" * (x > 50)]]
        rows += [[date, "Land", "Food", 17, "v2", "2.3", other(x), ""]]
        rows += [[date, "Shire", "All-items", 17, "v3", "3.2", other(x), ""]]
    return Table(rows, {"where": {"GEO": "Land", "Products": "All-items"}})


@layout("M")
def statcan_wide(series):
    rows = [["Prices, monthly 1 2"], ["Release date: 2025-12-15"], [], ["Geography", "Land"]]
    rows += [["Products 3 4", *series.index.strftime("%B %Y")], ["", "2002=100"]]
    rows += [["All-items", *series.map(other)], ["Food 5", *series], [], ["Footnotes:"]]
    return Table([*rows, [1, "Made up, all of it."], [2, "Too."]], {"where": {"Products": "Food"}})


@layout("Q")
def abs_sheet(series):
    days = series.index.asfreq("M").strftime("%Y-%m-01")
    rows = [["", *(f"Index Numbers ; {city} ;" for city in "ABC")], ["Unit", *["Index"] * 3]]
    rows += [["Frequency", *["Quarter"] * 3], ["Collection Month", 3, 3, 3]]
    rows += [["Series Start", *days[:3]], ["Series End", *[days[-1]] * 3], ["No. Obs", 30, 29, 28]]
    rows += [["Series ID", "A1K", "A2K", "A3K"]]
    rows += [[day, x, other(x), 1.5] for day, x in zip(days, series, strict=True)]
    return Table(rows, {"column": "A1K"})


@layout("M")
def japan_prices(series):
    rows = [["類・品目", "総合", "食料"], ["Group/Item", "All items", "Food"]]
    rows += [["符号(Group/Item code)", "0001", "0002"], ["ウエイト(Weight per 10000)", 10000, 2626]]
    return Table(rows + [[d, x, other(x)] for d, x in dated(series, "%Y%m")], {"column": "総合"})


@layout("M")
def e_stat_database(series):
    rows = [
        ["統計名", "消費者物価指数"],
        [],
        ["cat01_code", "品目", "time_code", "時間軸", "value"],
    ]
    for d, x in series[::-1].items():
        rows += [["0001", "総合", d.strftime("%Y00%m%m"), f"{d.year}年{d.month}月", x]]
    return Table(rows)


@layout("M")
def nordic_wide(series):
    return Table(
        [["Prices"], [], ["group", *series.index.strftime("Index %YM%m")], ["All", *series]]
    )
