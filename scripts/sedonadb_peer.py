"""Runs the queries of `make bench-shapes` in SedonaDB: one thread, tables in memory.

It prints SedonaDB's version, then answers each request on its input with one line.

    load TABLE   Rows of id, value and hex WKB follow, up to an empty line. Gives `ok`.
    query SQL    Gives `ok`, the seconds and the rows, with tabs between; or `error`
                 and the message. A row is its values with commas between.
"""

import sys
import time
from importlib.metadata import version
from typing import Any

import pyarrow  # type: ignore[import-not-found]
import sedonadb  # type: ignore[import-not-found]

# DataFusion's default.
BATCH_ROWS = 8192


def load(db: Any, table: str) -> str:
    ids, values, shapes = [], [], []
    while fields := sys.stdin.readline().split():
        ids.append(int(fields[0]))
        values.append(int(fields[1]))
        shapes.append(bytes.fromhex(fields[2]))
    rows = pyarrow.table({"id": ids, "value": values, "wkb": shapes})
    rows = pyarrow.Table.from_batches(rows.to_batches(BATCH_ROWS))
    db.create_data_frame(rows).to_view("input", overwrite=True)
    parsed = db.sql("SELECT id, value, ST_GeomFromWKB(wkb) AS geom FROM input")
    parsed.to_memtable().to_view(table)
    return "ok"


def query(db: Any, sql: str) -> str:
    start = time.perf_counter()
    try:
        result = db.sql(sql).to_arrow_table()
    except sedonadb._lib.SedonaError as error:
        return "error\t" + " ".join(str(error).split())
    seconds = time.perf_counter() - start
    rows = (",".join(map(str, row.values())) for row in result.to_pylist())
    return "\t".join(["ok", str(seconds), *rows])


def main() -> None:
    db = sedonadb.connect()
    db.sql("SET datafusion.execution.target_partitions = 1").execute()
    print(version("sedonadb"), flush=True)
    while request := sys.stdin.readline().strip():
        verb, argument = request.split(" ", 1)
        print({"load": load, "query": query}[verb](db, argument), flush=True)


if __name__ == "__main__":
    main()
