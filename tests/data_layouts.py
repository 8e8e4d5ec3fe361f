"""Made-up series, laid out as statistical offices lay out theirs, and saved as users save them."""

import csv
import io
import itertools
import json
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

MESES = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]
YEARS = list(range(1998, 2004))
QUARTERS = list(itertools.product(range(1998, 2002), range(1, 5)))
MONTHS = list(itertools.product(range(1999, 2002), range(1, 13)))
FIRST = {"annual": "1998", "quarterly": "1998Q1", "monthly": "1999-01"}
LENGTH = {"annual": len(YEARS), "quarterly": len(QUARTERS), "monthly": len(MONTHS)}
_steps = np.random.default_rng(3).uniform(1, 30, (2, len(MONTHS)))
# Y crosses a thousand, and C lies where years do.
Y, C = (np.array([[950], [1960]]) + _steps.cumsum(axis=1)).round(2).tolist()


@dataclass
class Layout:
    frequency: str
    content: object
    series: str
    options: dict = field(default_factory=dict)

    def expected(self):
        return [values[: LENGTH[self.frequency]] for values in (Y, C)]


def down(periods, spell):
    return [[spell(p), y, c] for p, y, c in zip(periods, Y, C, strict=False)]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def trimestre(p):
    return f"{p[1]}º trimestre {p[0]}"


def start_of(p):
    return date(p[0], 3 * p[1] - 2, 1)


def iso(p):
    return f"{p[0]}-Q{p[1]}"


def long(periods, spell, names):
    return [(n, row[0], row[i]) for i, n in enumerate(names, 1) for row in down(periods, spell)]


N = len(QUARTERS)
QY, QC = Y[:N], C[:N]
SIDRA_TITLE = [["Tabela 9 - Contas, por setor"], ["Variável - Valores encadeados (Milhões)"]]
SIDRA_NOTES = [["Fonte: IBGE"], [], ["Legenda"], ["Símbolo", "Significado"], ["0", "Zero"]]


def sidra_block(variable, values):
    return [
        ["Tabela 9 - Contas"],
        [f"Variável - {variable}"],
        ["", "Trimestre"],
        ["", *map(trimestre, QUARTERS)],
        ["Brasil", *values],
        ["Fonte: IBGE"],
        [],
    ]


def national_accounts(years):
    return [
        ["Table 9.9. Real Product, Chained Dollars"],
        ["Last Revised on: March 28, 2024"],
        ["Line", "", *years],
        ["Line", "", *(f"Q{q}" for _, q in QUARTERS)],
        [1, "     Gross domestic product", *QY],
        [2, "Personal consumption expenditures", *QC],
        [3, "  Goods", *QY[::-1]],
        ["", "Addenda:"],
        [4, "  Goods", "---", "---", *QC[2:]],
        ["Legend / Footnotes:"],
        ["1. Chained dollars do not add up."],
    ]


def weave(*rows):
    return [cell for cells in zip(*rows, strict=False) for cell in cells]


TABLES = {
    "plain": Layout("annual", [["year", "y", "c"], *down(YEARS, int)], "y,c"),
    "no headings": Layout("annual", down(YEARS, int), "column 2,column 3"),
    "descending": Layout("quarterly", [["", "y", "c"], *down(QUARTERS, iso)[::-1]], "y,c"),
    "periods last": Layout(
        "annual", [["c", "y", "ano"], *(row[::-1] for row in down(YEARS, int))], "y,c"
    ),
    "row numbers": Layout(
        "annual", [["", "t", "y", "c"], *([i, *r] for i, r in enumerate(down(YEARS, int)))], "y,c"
    ),
    "year and quarter": Layout(
        "quarterly",
        [["year", "quarter", "y", "c"], *([*r[0], *r[1:]] for r in down(QUARTERS, tuple))],
        "y,c",
    ),
    "year once, then months": Layout(
        "monthly",
        [
            ["Ano", "Mês", "y", "c"],
            *([y if m == 1 else "", MESES[m - 1], *v] for (y, m), *v in down(MONTHS, tuple)),
        ],
        "y,c",
    ),
    "months under their year": Layout(
        "monthly",
        [
            ["Período", "y", "c"],
            *down(MONTHS, lambda p: f"{p[0]} Jan" if p[1] == 1 else MESES[p[1] - 1]),
        ],
        "y,c",
    ),
    "grid of years and months": Layout(
        "monthly",
        [
            ["Series", "Year", *MESES],
            *(
                [name, 1999 + i, *values[12 * i : 12 * i + 12]]
                for name, values in (("y", Y), ("c", C))
                for i in range(3)
            ),
        ],
        "y,c",
    ),
    "side by side": Layout(
        "quarterly",
        [
            ["Annual", "", "", "Quarterly"],
            ["", "level", "", "", "y", "c"],
            *(
                [*left, "", *right]
                for left, right in itertools.zip_longest(
                    [row[:2] for row in down(YEARS, int)], down(QUARTERS, iso), fillvalue=["", ""]
                )
            ),
        ],
        "y,c",
    ),
    "stacked": Layout(
        "annual",
        [
            ["Output"],
            ["Year", "value"],
            *(r[:2] for r in down(YEARS, int)),
            [],
            ["Consumption"],
            ["Year", "value"],
            *(r[::2] for r in down(YEARS, int)),
        ],
        "output,consumption",
    ),
    "yearly totals among quarters": Layout(
        "quarterly",
        [
            ["Período", "y", "c"],
            [1997, 1, 2],
            *down(QUARTERS, lambda p: f"{p[0]}.{['I', 'II', 'III', 'IV'][p[1] - 1]}"),
        ],
        "y,c",
        {"frequency": "quarterly"},
    ),
    "ipeadata quarters": Layout(
        "quarterly",
        [
            ["Data", "PIB - real - (IBGE) - X1", "Consumo, famílias - X2", ""],
            *down(QUARTERS, lambda p: f"{p[0]} T{p[1]}"),
        ],
        "pib,familias",
    ),
    "ipeadata months as numbers": Layout(
        "monthly", [["Data", "y", "c"], *down(MONTHS, lambda p: p[0] + p[1] / 100)], "y,c"
    ),
    "ipeadata states": Layout(
        "annual",
        [
            ["PIB estadual"],
            ["Sigla", "Código", "Estado", *YEARS],
            ["AC", 12, "Acre", *Y[:6]],
            ["SP", 35, "São Paulo", *C[:6]],
        ],
        "acre,sao paulo",
    ),
    "sgs": Layout(
        "monthly",
        [
            ["Data", "4380 - PIB mensal - R$", "99 - Consumo - R$"],
            ["dez/98", "-", "-"],
            *down(MONTHS, lambda p: f"{MESES[p[1] - 1]}/{p[0] % 100:02d}"),
            ["Fonte", "BCB", "IBGE"],
        ],
        "4380,consumo",
    ),
    "sgs codes as headings": Layout(
        "quarterly",
        [["Data", 22099, 22100], *down(QUARTERS, lambda p: f"{p[1]}° Trim.{p[0]}")],
        "22099,22100",
    ),
    "sidra across, merged": Layout(
        "quarterly",
        [
            *SIDRA_TITLE,
            ["", "Trimestre x Setores"],
            ["", *weave(map(trimestre, QUARTERS), [""] * N)],
            ["", *["PIB", "Consumo"] * N],
            ["Brasil", *weave(QY, QC)],
            *SIDRA_NOTES,
        ],
        "PIB,consumo",
    ),
    "sidra across, sectors above": Layout(
        "quarterly",
        [
            *SIDRA_TITLE,
            ["Nível", "Cód.", "Brasil", "Setores x Trimestre"],
            ["", "", "", "PIB", *[""] * (N - 1), "Consumo"],
            ["", "", "", *map(trimestre, QUARTERS * 2)],
            ["BR", 1, "Brasil", *QY, *QC],
            *SIDRA_NOTES,
        ],
        "PIB,consumo",
    ),
    "sidra across, with units": Layout(
        "quarterly",
        [
            *SIDRA_TITLE,
            ["Setores", *map(trimestre, weave(QUARTERS, QUARTERS))],
            ["PIB", *weave(QY, ["Reais"] * N)],
            ["Consumo", *weave(QC, ["Reais"] * N)],
        ],
        "PIB,consumo",
    ),
    "sidra across, merged, with units": Layout(
        "quarterly",
        [
            *SIDRA_TITLE,
            ["", *weave(map(trimestre, QUARTERS), *[[""] * N] * 3)],
            ["", *["PIB", "", "Consumo", ""] * N],
            ["Brasil", *weave(QY, ["Reais"] * N, QC, ["Reais"] * N)],
        ],
        "PIB,consumo",
    ),
    "sidra down": Layout(
        "quarterly",
        [
            *SIDRA_TITLE,
            ["", "Trimestre", "Setores e subsetores"],
            ["", "", "PIB", "Consumo"],
            *(["" if i else "Brasil", *r] for i, r in enumerate(down(QUARTERS, trimestre))),
            *SIDRA_NOTES,
        ],
        "PIB,consumo",
    ),
    "sidra down, long": Layout(
        "quarterly",
        [
            *SIDRA_TITLE,
            ["Trimestre", "Setores", "Brasil"],
            *(
                row
                for p, y, c in down(QUARTERS, trimestre)
                for row in ([p, "PIB", y], ["", "Consumo", c])
            ),
            *SIDRA_NOTES,
        ],
        "PIB,consumo",
    ),
    "sidra variables": Layout(
        "quarterly",
        sidra_block("Produto", QY) + sidra_block("Consumo", QC) + SIDRA_NOTES,
        "produto,consumo",
    ),
    "fred with notes": Layout(
        "quarterly",
        [
            ["FRED Graph Observations"],
            ["Link: https://example.org"],
            [],
            ["GDPX", "Real Product, Billions of Chained 2012 Dollars"],
            ["PCEX", "Real Consumption"],
            [],
            ["Frequency: Quarterly"],
            ["observation_date", "GDPX", "PCEX"],
            *down(QUARTERS, start_of),
        ],
        "GDPX,real consumption",
    ),
    "fred-qd": Layout(
        "quarterly",
        [
            ["sasdate", "GDP", "GDPX"],
            ["factors", 0, 1],
            ["transform", 5, 5],
            *down(QUARTERS, lambda p: f"{3 * p[1]}/1/{p[0]}"),
            ["", "", ""],
        ],
        "GDP,GDPX",
    ),
    "bea": Layout("quarterly", national_accounts([y for y, _ in QUARTERS]), "gross,personal"),
    "bea merged": Layout(
        "quarterly", national_accounts([y if q == 1 else "" for y, q in QUARTERS]), "gross,personal"
    ),
    "world bank": Layout(
        "annual",
        [
            ["Data Source", "Indicators"],
            [],
            ["Last Updated Date", date(2025, 4, 15)],
            [],
            ["Country Name", "Country Code", "Indicator Name", 1997, *YEARS, ""],
            ["World", "WLD", "GDP (constant 2015 US$)", "", *Y[:6], ""],
            ["Arab World", "ARB", "GDP (constant 2015 US$)", 1, 2, "", 4, "", "", "", ""],
            ["Korea, Rep.", "KOR", "GDP (constant 2015 US$)", "", *C[:6], ""],
        ],
        "World,KOR",
    ),
    "databank": Layout(
        "annual",
        [
            ["Country Name", "Series Name", "Series Code", *(f"{y} [YR{y}]" for y in YEARS)],
            ["Brazil", "GDP (LCU)", "NY.GDP", *Y[:6]],
            ["Brazil", "Consumption (LCU)", "NE.CON", *C[:6]],
            ["Chile", "GDP (LCU)", "NY.GDP", "..", *C[1:6]],
            [],
            ["Data from database: Indicators"],
            ["Last Updated: 03/28/2024"],
        ],
        "GDP,NE.CON",
        {"where": "country=Brazil"},
    ),
    "databank, time down": Layout(
        "annual",
        [["Country Name", "Time", "Time Code", "GDP [NY.GDP]", "Consumption [NE.CON]"]]
        + [["Brazil", y, f"YR{y}", *values] for y, *values in down(YEARS, int)],
        "gdp,consumption",
    ),
    "eurostat tsv": Layout(
        "quarterly",
        [
            ["freq,na_item,geo\\TIME_PERIOD", "1997-Q4 ", *(iso(p) + " " for p in QUARTERS)],
            ["Q,B1GQ,DE", ": ", *QY],
            ["Q,P31,DE", ": c", *QC],
            ["Q,B1GQ,FR", "5 p", *["7 b"] * N],
        ],
        "B1GQ,P31",
        {"where": "geo=DE"},
    ),
    "eurostat workbook": Layout(
        "quarterly",
        [
            ["Data extracted on 01/02/2024 10:00:00"],
            ["Unit of measure", "", "Chain linked volumes"],
            [],
            ["TIME", *weave(map(iso, QUARTERS), [""] * N)],
            ["GEO (Labels)"],
            ["Germany", *weave(QY, ["p"] * N)],
            ["France", *weave(QC, ["", "e"] * N)],
            [],
            ["Special value"],
            [":", "not available"],
        ],
        "germany,france",
    ),
    "eurostat, a table for each unit": Layout(
        "annual",
        [
            row
            for unit, first, second in (("Index", C, Y), ("Euro", Y, C))
            for row in (
                ["UNIT", unit],
                [],
                ["GEO/TIME", *YEARS],
                ["Germany (until 1990, the West)", *first[:6]],
                ["France", *second[:6]],
                [],
            )
        ],
        "germany,france",
        {"where": "unit=euro"},
    ),
    "sdmx": Layout(
        "quarterly",
        [["DATAFLOW", "LAST UPDATE", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG", "UNIT_MULT"]]
        + [
            ["ESTAT:X(1.0)", "15/03/24 23:00:00", geo, p, v, "p" if p > "2001" else "", 6]
            for geo, p, v in long(QUARTERS, iso, ["DE", "FR"])
        ],
        "DE,FR",
    ),
    "long, numbered": Layout(
        "annual", [["serie", "ano", "valor"], *map(list, long(YEARS, int, [7, 8]))], "7,8"
    ),
    "penn": Layout(
        "annual",
        [["countrycode", "country", "year", "rgdpna", "avh", "i_cig"]]
        + [["ABW", "Aruba", y, 5.5, "", "Benchmark"] for y in YEARS]
        + [["BRA", "Brazil", *r, "Interpolated" if r[0] > 2000 else ""] for r in down(YEARS, int)],
        "rgdpna,avh",
        {"where": {"countrycode": "BRA"}},
    ),
}


def code(p):
    return f"{p[0]}{p[1]:02d}"


def by_period(spell, values):
    return {spell(p): str(v) for p, v in zip(QUARTERS, values, strict=False)}


DOCUMENTS = {
    "sidra": Layout(
        "quarterly",
        [
            {
                "NC": "Nível (Código)",
                "V": "Valor",
                "D1C": "Trimestre (Código)",
                "D2C": "Setor (Código)",
                "D2N": "Setor",
            }
        ]
        + [
            {"NC": "1", "V": str(v), "D1C": p, "D2C": str(len(n)), "D2N": n}
            for n, p, v in long(QUARTERS, code, ["PIB", "Consumo"])
        ],
        "PIB,consumo",
    ),
    "ibge aggregates": Layout(
        "quarterly",
        [
            {
                "id": "583",
                "variavel": "Série encadeada",
                "resultados": [
                    {
                        "classificacoes": [
                            {"id": "11", "nome": "Setores", "categoria": {str(len(name)): name}},
                            {"id": "12", "nome": "Tipo", "categoria": {"1": "Total"}},
                        ],
                        "series": [
                            {
                                "localidade": {"id": "1", "nome": "Brasil"},
                                "serie": by_period(code, values),
                            }
                        ],
                    }
                    for name, values in (("PIB", Y), ("Consumo", C))
                ],
            }
        ],
        "PIB,consumo",
    ),
    "keyed by period": Layout(
        "quarterly",
        {"title": "PIB", "map": {"Sul": by_period(trimestre, Y), "Norte": by_period(trimestre, C)}},
        "sul,norte",
    ),
    "odata": Layout(
        "quarterly",
        {
            "@odata.context": "x",
            "value": [
                {"SERCODIGO": n, "VALDATA": f"{p}T00:00:00-02:00", "VALVALOR": v, "NIVNOME": ""}
                for n, p, v in long(QUARTERS, start_of, ["A_PIB", "A_CONS"])
            ],
        },
        "pib,cons",
    ),
    "world bank": Layout(
        "annual",
        [
            {"page": 1, "total": 2000, "lastupdated": "2024-03-28"},
            [
                {
                    "indicator": {"id": "NY.GDP", "value": "GDP"},
                    "country": {"id": n[:2].upper(), "value": n},
                    "date": p,
                    "value": v,
                    "decimal": 0,
                }
                for n, p, v in [*long(YEARS, str, ["Brazil", "Chile"]), ("Chile", "2004", None)][
                    ::-1
                ]
            ],
        ],
        "Brazil,Chile",
    ),
    "bea": Layout(
        "quarterly",
        {
            "API": {
                "Request": {
                    "Param": [{"Name": "YEAR", "Value": "1998"}, {"Name": "T", "Value": "1"}]
                },
                "Results": {
                    "Data": [
                        {
                            "LineNumber": str(len(n)),
                            "LineDescription": n,
                            "TimePeriod": p,
                            "UNIT_MULT": "6",
                            "DataValue": f"{v:,}",
                        }
                        for n, p, v in long(QUARTERS, iso, ["Product", "Consumption"])
                    ],
                    "Notes": [{"NoteText": "Revised"}],
                },
            }
        },
        "product,consumption",
    ),
    "json-stat": Layout(
        "quarterly",
        {
            "id": ["geo", "time"],
            "dimension": {
                "geo": {"category": {"index": {"FR": 1, "DE": 0}, "label": {"DE": "Germany"}}},
                "time": {"category": {"index": list(map(iso, QUARTERS))}},
            },
            "value": dict(enumerate(QY + QC)),
        },
        "germany,FR",
    ),
    "columns": Layout("annual", {"year": YEARS, "y": Y[:6], "c": C[:6]}, "y,c"),
    "rows": Layout("annual", [["year", "y", "c"], *down(YEARS, int)], "y,c"),
    "split": Layout(
        "annual", {"columns": ["y", "c"], "index": YEARS, "data": turned([Y[:6], C[:6]])}, "y,c"
    ),
}

SPELLINGS = {
    "quarterly": [
        lambda p: f"{p[0]}Q{p[1]}",
        lambda p: f"Q{p[1]} {p[0]}",
        lambda p: f"{p[1]}T{p[0] % 100:02d}",
        lambda p: f"{p[1]}o trim./{p[0]}",
        lambda p: f"{p[0]}:{p[1]}",
        lambda p: f"{p[0]}.{p[1]}",
        lambda p: f"{p[0]}Q{p[1]}" + " (p)" * (p[0] == 2001),
        lambda p: p[0] + (p[1] - 1) / 4,
        lambda p: f"{MESES[3 * p[1] - 3]}-{MESES[3 * p[1] - 1]} {p[0]}",
        lambda p: f"01/{3 * p[1] - 2:02d}/{p[0]}",
        lambda p: start_of(p) + timedelta(88),
        lambda p: (start_of(p) - date(1899, 12, 30)).days,
        code,
    ],
    "monthly": [
        lambda p: f"{p[0]}M{p[1]:02d}",
        lambda p: f"{p[0]}.{p[1]:02d}",
        lambda p: f"{p[0]}.{p[1]}",
        lambda p: f"{p[1]:02d}/{p[0]}",
        lambda p: f"01/{p[1]:02d}/{p[0]}",
        lambda p: f"{p[1]}/1/{p[0] % 100:02d}",
        lambda p: f"01.{p[1]:02d}.{p[0]} 00:00",
        lambda p: f"{date(*p, 1):%B %Y}",
        lambda p: f"{date(*p, 1):%d-%b-%y}",
        lambda p: f"{date(*p, 1):%b %d, %Y}",
        lambda p: f"{date(*p, 1):%Y%m%d}",
        lambda p: f"{MESES[p[1] - 3]}-{MESES[p[1] - 2]}-{MESES[p[1] - 1]} {p[0]}",
        code,
    ],
}


def as_csv(
    rows, separator=",", comma=False, grouped=False, encoding="utf-8", days="%Y-%m-%d", pad=False
):
    def spelled(cell):
        if isinstance(cell, date):
            return cell.strftime(days)
        if not isinstance(cell, float):
            return cell
        text = f"{cell:,.10g}" if grouped and cell in Y + C else f"{cell:.10g}"
        return text.translate(str.maketrans(".,", ",.")) if comma else text

    width = max(map(len, rows)) if pad else 0
    out = io.StringIO()
    lines = ([*map(spelled, row), *[""] * (width - len(row))] for row in rows)
    csv.writer(out, delimiter=separator).writerows(lines)
    return out.getvalue().encode(encoding)


def as_workbook(sheets):
    from openpyxl import Workbook

    book, out = Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(out)
    return out.getvalue()


def as_json(document):
    return json.dumps(document, ensure_ascii=False).encode()


SAVERS = {
    "plain": as_csv,
    "english": lambda rows: as_csv(rows, ",", False, True, "utf-8-sig", "%m/%d/%Y", True),
    "portuguese": lambda rows: as_csv(rows, ";", True, True, "cp1252", "%d/%m/%Y", True),
    "unicode text": lambda rows: as_csv(rows, "\t", True, encoding="utf-16", days="%d/%m/%y"),
    "workbook": lambda rows: as_workbook({"Info": [["Version", 10.01], [2021]], "Data": rows}),
}
