import bz2
import csv
import gzip
import io
import lzma
import sys
import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skgraphcp import GraphSeries, read_edges

HEAD = "time,source,target,weight\n"
BODY = "2021-03-13 08:00,Zoë,007,1.5\n2021-03-14 09:30,NA,Zoë,2\n2021-03-15 10:00,007,NA,0.25\n"
CLEAN = HEAD + BODY
ROWS = [
    (pd.Timestamp("2021-03-13 08:00"), "Zoë", "007", 1.5),
    (pd.Timestamp("2021-03-14 09:30"), "NA", "Zoë", 2.0),
    (pd.Timestamp("2021-03-15 10:00"), "007", "NA", 0.25),
]


def rows_of(path, **options):
    frame = read_edges(path, directed=True, **options).to_frame()
    return list(frame.itertuples(index=False, name=None))


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "synonyms": "Date,FROM,Recipient ID,Weight\n" + BODY,
    "title": "Mail, by day\nExported,2021-04-01,,\n\n" + CLEAN,
    "group names": "When,People,People,\n" + CLEAN,
    "comments": '# a 5" log\n' + CLEAN.replace("2\n", "2\n% one, two, three, 4\n") + "#end",
    "commented header": "# " + CLEAN,
    "empty rows": CLEAN.replace("2\n", "2\n\n  \n,,,\n") + ",,,",
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "one trailing separator": CLEAN.replace("2\n", "2,\n"),
    "unsorted": HEAD + "".join(reversed(BODY.splitlines(keepends=True))),
    "date and time apart": "date," + HEAD + BODY.replace(" ", ","),
    "row names": HEAD + "".join(f"{i},{line}\n" for i, line in enumerate(BODY.splitlines())),
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms(write, form):
    assert rows_of(write(FORMS[form], "log.gz.txt"), weight="weight") == ROWS


def test_weight_is_taken_only_on_request(write):
    assert [row[3] for row in rows_of(write(CLEAN))] == [1, 1, 1]


def test_columns_by_position(write):
    assert rows_of(write(BODY), weight=3) == ROWS
    assert rows_of(write(BODY), time=0, source=2, target="1")[0][1:3] == ("007", "Zoë")


def test_code_pages_are_announced(write):
    with pytest.warns(UserWarning, match="cp1252.*'Zoë'.*encoding="):
        assert rows_of(write(CLEAN.encode("cp1252")), weight=3) == ROWS
    path = write(CLEAN.replace("Zoë", "Иван").encode("cp1251"))
    assert rows_of(path, encoding="cp1251")[0][1] == "Иван"


@pytest.mark.parametrize(("module", "extra"), [("pyarrow", "parquet"), ("openpyxl", "xlsx")])
def test_binary_formats(tmp_path, monkeypatch, module, extra):
    pytest.importorskip(module)
    frame, path = pd.DataFrame(ROWS, columns=HEAD.strip().split(",")), tmp_path / f"log.{extra}"
    frame.set_index("time").to_parquet(path) if extra == "parquet" else frame.to_excel(path)
    assert rows_of(path, weight="weight") == ROWS
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setitem(sys.modules, f"{module}.parquet", None)
    with pytest.raises(ValueError, match=rf'pip install "\.\[{extra}\]".*pip install {module}'):
        read_edges(path)


def test_sheets(tmp_path):
    pytest.importorskip("openpyxl")
    frame, path = pd.DataFrame(ROWS, columns=HEAD.strip().split(",")), tmp_path / "log.xlsx"
    with pd.ExcelWriter(path) as book:
        frame.assign(weight=[1, "many", 2]).to_excel(book, sheet_name="draft", startrow=2)
        frame.to_excel(book, sheet_name="final")
    assert rows_of(path, sheet="final", weight="weight") == ROWS
    with pytest.raises(ValueError, match=r"'draft', 'final'.*sheet="):
        read_edges(path)
    with pytest.raises(ValueError, match=r"Line 5.*'many'"):
        read_edges(path, sheet=0, weight="weight")


@pytest.mark.parametrize(
    ("name", "vertices"),
    [("10", [2, 10]), ("-1", [-1, 2]), ("010", ["010", "2"]), ("+1", ["+1", "2"])],
)
def test_only_canonical_integers_become_integers(write, name, vertices):
    assert read_edges(write(f"t,u,v\n1,2,{name}\n")).vertices.tolist() == vertices


@pytest.mark.parametrize("vertices", [[3, 2, 1], ["3", "2", "1"]])
def test_vertices_as_numbers_or_text(write, vertices):
    graphs = read_edges(write("t,u,v\n0,1,2\n5,1,x\n"), vertices=vertices, end=5)
    assert (graphs.vertices.tolist(), graphs[0][1, 2]) == (vertices, 1)


def test_categories(write):
    graphs = read_edges(write("t,u,v,topic\n0,a,b,10\n0,b,c,9\n1,a,b,9\n"), category="Topic")
    assert graphs.categories == (9, 10)
    assert graphs.layer(10).to_frame().to_numpy().tolist() == [[0, "a", "b", 1.0]]


def test_hashtags_are_names(write):
    assert len(rows_of(write("u,v,t\n#a,#b,1\n# note\n#b,c,2\n"))) == 2
    path = write("u,v,t\n1,2,1\n#2,3,2\n")
    with pytest.warns(UserWarning, match="Line 3.*comment='#'"):
        assert len(rows_of(path)) == 2
    assert rows_of(path, comment="#") == [(1, 1, 2, 1.0)]


@pytest.mark.parametrize("padding", [0, 300])
@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("soon,a,b,1", "'soon' is not a date"),
        ("now,a,b,1", "'now' is not a date"),
        ("2021,a,b,1", "'2021' is not a date"),
        ("2021-02-30 08:00,a,b,1", "not a date"),
        ("2021-03-16 08:00+01:00,a,b,1", None),
        (",a,b,1", "time is missing"),
        ("2021-03-16 08:00, ,b,1", "name is missing"),
        ("2021-03-16 08:00,a", "has 2 fields"),
        ("2021-03-16 08:00,Lee, Ann,b,1", "has 5 fields"),
        ("2021-03-16 08:00,a,b,", "weight is missing"),
        ("2021-03-16 08:00,a,b,inf", "infinite"),
        ("2021-03-16 08:00,a,b,ten", "'ten' is not a number"),
        ('2021-03-16 08:00,"a,b,1', "quote"),
    ],
)
def test_a_bad_row_is_named_by_its_line(write, row, problem, padding):
    above = (
        "Title\n" + HEAD + '2021-03-13 08:00,"two\n# lines",b,1\n\n# note\n' + BODY * (padding + 1)
    )
    message = rf"Line {above.count(chr(10)) + 1}\b.*{problem}" if problem else "no time zone.*tz="
    with pytest.raises(ValueError, match=message):
        read_edges(write(above + row + "\n" + BODY), weight="weight")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (HEAD, {}, "no rows"),
        ("1,2,3\n2,3,4\n", {}, "Set time="),
        ("1,2,3,4\n2,3,4,5\n", {"time": 0}, "Set source= and target="),
        ("sent,read,u,v\n2021-01-01,2021-01-02,a,b\n", {}, "time= to one of 'sent', 'read'"),
        ("u,v\na,b\n", {}, "needs a source, a target and a time"),
        ("soon,a,b\n1,a,b\n2,b,c\n", {"time": 0}, "Line 1 may be.*header=True"),
        (CLEAN, {"time": "sent"}, "no column 'sent'"),
        (CLEAN, {"source": 1, "target": 1}, "both column"),
        (CLEAN, {"header": 0}, "True or False"),
        (CLEAN.encode() + b"2021-03-16 08:00,Jos\xe9,b,1\n", {}, "Line 5 is not UTF-8"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "damaged"),
        ('{"time": 1, "u": 2, "v": \n', {}, "JSON"),
        ("<html><body>", {}, "HTML"),
        ("t;u;v;w\n1;a;b;1,250\n", {"weight": "w"}, "decimal="),
    ],
)
def test_refusals(write, content, options, message):
    with pytest.raises(ValueError, match=message) as error:
        read_edges(write(content), **options)
    assert "\n" not in str(error.value)


NAMES = st.text("ab0 é,;\"'#|名", min_size=1, max_size=5).map(lambda name: f"x{name}x")


@pytest.mark.filterwarnings("ignore:.*empty bins")
@given(
    rows=st.lists(
        st.tuples(st.integers(-(10**9), 4 * 10**9), NAMES, NAMES, st.integers(-999, 999)),
        min_size=1,
        max_size=12,
    ),
    sep=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    form=st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d %b %Y %I:%M:%S %p", "%Y/%m/%d %H:%M:%S"]),
)
def test_round_trip(tmp_path_factory, rows, sep, encoding, form):
    rows = [(u, v, pd.Timestamp(t, unit="s"), w / 8) for t, u, v, w in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=sep)
    writer.writerow(["src", "dst", "timestamp", "w"])
    writer.writerows((u, v, t.strftime(form), w) for u, v, t, w in rows)
    path = tmp_path_factory.mktemp("trip") / "log"
    path.write_bytes(text.getvalue().encode(encoding))
    frame = pd.DataFrame(rows, columns=["source", "target", "time", "w"])
    expected = GraphSeries.from_edges(frame, weight="w", directed=True)
    options = {"weight": "w", "directed": True, "exact_names": True}
    assert (
        read_edges(path, **options).to_frame().to_numpy().tolist()
        == expected.to_frame().to_numpy().tolist()
    )


def test_enron(shared):
    options = {"freq": "7D", "start": "1998-11-13 09:07", "vertices": range(184)}
    graphs = read_edges(shared / "data/enron.csv", time=0, source=1, target=2, **options)
    time, source, target = np.loadtxt(shared / "data/enron.csv", dtype=np.int64).T
    week = (time - 910_948_020) // 604_800
    kept = (week >= 0) & (source != target)
    expected = np.zeros((189, 184, 184))
    np.add.at(expected, (week[kept], source[kept], target[kept]), 1)
    assert (graphs.to_numpy() == expected + expected.swapaxes(1, 2)).all()
    with pytest.warns(UserWarning, match="174 early rows.*start='1998-11-01"):
        topics = read_edges(shared / "data/enron_topics.csv.gz", freq="MS", category="ldc_topic")
    assert topics.categories == tuple(range(-1, 33))


def test_other_public_logs(shared):
    columns = {"time": 0, "source": 1, "target": 2}
    school = shared / "data/primary_school.csv"
    with pytest.warns(UserWarning, match="empty='missing'"):
        seconds = read_edges(school, freq=600, **columns)
    dated = read_edges(school, time_unit="s", freq="10min", empty="missing", **columns)
    assert seconds.shape == dated.shape == (195, 242, 242)
    assert seconds.to_frame().weight.sum() == dated.to_frame().weight.sum() == 125_773
    assert read_edges(shared / "data/reality_mining.csv").shape == (232, 96, 96)
    assert read_edges(shared / "data/senate.txt", weight=3, **columns).shape == (12, 225, 225)
