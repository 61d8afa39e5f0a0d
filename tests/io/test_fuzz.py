"""Seeded mutations of sound files: each is read, or refused in plain words."""

import gzip
import io
import random
import re
import warnings
import zipfile

import numpy as np
import odfdo
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import xlwt

from blockadmm import read_traffic
from blockadmm.io.tables import read_table

pytestmark = pytest.mark.slow

TOKENS = [
    *("", " ", "0", "-1", "1", "2", "7", "0.5", "1,5", "1,234", "1e308", "-1e308", "1e-320"),
    *("1e999", "1e99", "1e-99", "1e30", "inf", "nan", "NA", "9" * 30, "9007199254740993", "007"),
    *('"', '""', '"a\nb"', "#", "# x", "=1+1", "<b>", "total", "id", "date", "sep=;", "~", ";"),
    *(":", ",", "\t", "\r", "\n", "\0", "\x1a", "\x85", "\ufeff", "é", "٣", "²", "(3)", "5%"),
    *("1_0", "Origin", "<NUMBER OF LINKS> 1e18", "<FIRST THRU NODE> 1e300", "<TOLL FACTOR> 1e308"),
]
LINKS = [(1, 3), (1, 4), (3, 2), (3, 4), (4, 2), (2, 1)]
TNTP = (
    "<NUMBER OF ZONES> 2\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 6\n<END OF METADATA>\n"
    + "".join(f"\t{a}\t{b}\t9\t2\t{a + b}\t0.15\t4\t0\t1\t1\t;\n" for a, b in LINKS),
    "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 29\nOrigin 1\n1 : 0; 2 : 20.5;\nOrigin 2\n1 : 8.5;\n",
    "node\tx\ty\t;\n" + "".join(f"{n}\t{n % 2}\t{n * n}\t;\n" for n in range(1, 5)),
)
GMNS = (
    "link_id,from_node_id,to_node_id,directed,capacity,lanes,length,free_speed,toll\n"
    + "".join(f"{a}{b},{a},{b},{a % 2},9,2,{a + b}.5,60,0\n" for a, b in LINKS),
    "o_zone_id,d_zone_id,volume\n1,2,20.5\n2,1,8\n",
    "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,2,0,2\n3,1,1,\n4,1,-1,\n",
)
VALUES = np.round(np.random.default_rng(0).normal(5, 2, (12, 4)), 2)
INTERNALS = re.compile(
    r"broadcast|zero-size|reshape|axis|dtype|ufunc|operand|iterable|unpack|zip\(|NoneType|buffer"
    r"|mmap|codec|pickle|object|SVD|ingular|attribute|convert|argument|index \d+ is|JSON|\n"
)


def mutated(text, rng):
    """Replace fields and columns, and drop, repeat or cut lines."""
    rows = [re.split(r"([,;\t:]| +)", line) for line in text.split("\n")]
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        i, token, kind = rng.randrange(len(rows)), rng.choice(TOKENS), rng.randrange(11)
        j = rng.randrange(0, len(rows[i]) or 1, 2)
        if kind < 4:
            rows[i][j : j + 1] = [token]
        elif kind < 6:
            for row in rows[rng.randrange(2) :]:
                row[j : j + 1] = [token if kind == 4 else row[j] + "e99"] if j < len(row) else []
        elif kind == 6:
            rows[i].insert(j, token)
        elif kind == 7:
            rows.insert(i, rng.choice([[token], list(rng.choice(rows))]))
        elif kind == 8:
            rows = [row[:j] + row[j + 2 :] for row in rows]
        else:
            rows[i:] = [rows[i][:j], *(rows[i + 1 :] if kind == 9 else [])]
    encoding = rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"])
    return "\n".join(map("".join, rows)).encode(encoding, "replace")


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        content[rng.randrange(len(content))] = rng.choice([0, 1, 14, 127, 255, rng.randrange(256)])
    return bytes(content[: rng.randrange(len(content))] if rng.random() < 0.2 else content)


def damaged_member(content, rng):
    """A whole archive, with a fault in one of its files."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as z,
    ):
        names = [name for name in old.namelist() if len(old.read(name)) > 60]
        hit = rng.choice(names + [name for name in names if re.search("sheet|^content", name)] * 9)
        for name in old.namelist():
            part = old.read(name)
            if name == hit and name.endswith(".xml"):
                found = rng.choice(list(re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+', part)))
                token = rng.choice([*TOKENS, "XFD1048576", "A1:C3", "A1:XFD1048576", "s", "d", "b"])
                part = part[: found.start()] + token.encode() + part[found.end() :]
            elif name == hit:
                part = damaged(part, rng)
            z.writestr(name, part)
    return new.getvalue()


def sound(suffix):
    file = io.BytesIO()
    if suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in [["T"], ["name", *"abcd"], *(["r", *row] for row in VALUES.tolist())]:
            book.active.append(row)
        book.active.merge_cells("A1:C1")
        book.save(file)
    elif suffix == ".xls":
        sheet = (book := xlwt.Workbook()).add_sheet("s")
        for (i, j), value in np.ndenumerate(VALUES):
            sheet.write(i, j, value)
        book.save(file)
    elif suffix == ".ods":
        (sheet := odfdo.Table("s")).set_values([list("abcd"), *VALUES.tolist()])
        (book := odfdo.Document("spreadsheet")).body.clear()
        book.body.append(sheet)
        book.save(file)
    elif suffix == ".parquet":
        pd.DataFrame(VALUES, columns=list("abcd")).assign(name="r").to_parquet(file)
    elif suffix == ".gz":
        file.write(gzip.compress(pd.DataFrame(VALUES).to_csv().encode(), mtime=0))
    elif suffix == ".mat":
        others = {"c": np.array(["a", 1], object), "s": {"f": 1}, "p": scipy.sparse.eye(2).tocsc()}
        scipy.io.savemat(file, {"x": VALUES, **others})
    elif suffix == ".npz":
        np.savez(file, x=VALUES, names=["a", "b"])
    else:
        np.save(file, VALUES)
    return file.getvalue()


def table_case(folder, rng, suffix):
    if suffix == ".csv":
        rows = [["name", *"abcd"], *([f"r{i}", *map(str, row)] for i, row in enumerate(VALUES))]
        rows, mark = [row[rng.random() < 0.01 :] for row in rows], rng.choice(",,;\t ")
        content = mutated("\n".join(map(mark.join, rows[rng.random() < 0.2 :])), rng)
    else:
        inside = suffix in (".xlsx", ".npz", ".ods") and rng.random() < 0.8
        content = (damaged_member if inside else damaged)(sound(suffix), rng)
    (path := folder / f"t{suffix}").write_bytes(content)
    return [path]


def traffic_case(folder, rng, suffix):
    paths, hit = [folder / f"{name}{suffix}" for name in ("net", "trips", "nodes")], rng.random()
    for k, (path, text) in enumerate(zip(paths, GMNS if suffix == ".csv" else TNTP, strict=True)):
        path.write_bytes(mutated(text, rng) if k == int(3 * hit**1.5) else text.encode())
    return paths


def copy_table(path):
    """What is read can be written, and the copy has the same numbers."""
    table = read_table(path)
    assert table.values.shape == (len(table.labels), len(table.columns))
    assert not np.isinf(table.values).any()
    table.write(path.with_name(f"changed{table.suffix}"), table.values / 2 + 1, styled=True)
    table.write(copy := path.with_name(f"copy{table.suffix}"), table.values)
    np.testing.assert_array_equal(read_table(copy).values, table.values)


def refusal(read, paths):
    """The message, if the files are refused. Any other failure is raised."""
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        try:
            read(*paths)
            message = ""
        except (ValueError, MemoryError) as error:
            message = str(error)
            assert any(path.name in message for path in paths), message
            assert not INTERNALS.search(message), message
    assert not [w for w in shown if not w.category.__module__.startswith("blockadmm.")]
    return message


@pytest.mark.parametrize(
    ("suffix", "count"),
    [
        (".csv", 200),
        (".xlsx", 20),
        (".npy", 80),
        (".npz", 80),
        (".mat", 100),
        (".xls", 30),
        (".ods", 30),
        (".parquet", 60),
        (".gz", 60),
    ],
)
def test_tables(suffix, count, tmp_path):
    cases = (table_case(tmp_path, random.Random(seed), suffix) for seed in range(count))
    assert 0 < sum(bool(refusal(copy_table, paths)) for paths in cases) < count


@pytest.mark.parametrize("suffix", [".tntp", ".csv"])
def test_networks(suffix, tmp_path):
    cases = (traffic_case(tmp_path, random.Random(seed), suffix) for seed in range(150))
    assert 0 < sum(bool(refusal(read_traffic, paths)) for paths in cases) < 150
