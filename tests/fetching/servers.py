"""A server on loopback, and replies that behave as the publishers document theirs."""

import gzip
import hashlib
import io
import tarfile
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import polars as pl

ARCHIVE = "/github.com/shaoyangning/argo-c/archive/c93eda049ed751d7ebf813dd1567d483d8a6e39a.tar.gz"
RAW, MEDIA = "/raw.githubusercontent.com", "/media.githubusercontent.com/media"
HUBS = {
    "flu": f"{RAW}/cdcepi/FluSight-forecast-hub/main/target-data/time-series.csv",
    "covid": f"{RAW}/CDCgov/covid19-forecast-hub/main/target-data/time-series.parquet",
    "rsv": f"{RAW}/CDCgov/rsv-forecast-hub/main/target-data/time-series.parquet",
}
NHSN = "/data.cdc.gov/resource/mpgq-jmmr.csv"
DELPHI = "/delphi.cmu.edu/epidata/v5/archive/"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        served, parts = self.server, urlsplit(self.path)
        self.query = dict(parse_qsl(parts.query))
        served.paths.append(self.path)
        served.requests.append((unquote(parts.path), self.query, self.headers))
        send = served.routes.get(unquote(parts.path)) or in_turn(served.replies, len(served.paths))
        with suppress(ConnectionError):  # The client may have seen enough.
            send(self)

    def log_message(self, *arguments):
        pass


def in_turn(replies, number):
    return replies[min(number, len(replies)) - 1]


@contextmanager
def serving():
    """Answers a path in `routes` with its reply, and others with `replies` in turn."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.paths, served.requests = [], []
        served.routes, served.replies = {}, [reply(status=404)]
        served.url = f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=(0.002,)).start()
        try:
            yield served
        finally:
            served.shutdown()


def reply(body=b"", status=200, length=True, **headers):
    def send(handler):
        handler.send_response(status)
        if length:
            handler.send_header("Content-Length", len(body) if length is True else length)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(body)

    return send


def gzipped(body):
    return reply(gzip.compress(body, 1), Content_Encoding="gzip")


def silence(handler):
    handler.rfile.read(1)  # Returns when the client gives up.


def pointer_to(content):
    digest = hashlib.sha256(content).hexdigest()
    text = f"version https://git-lfs.github.com/spec/v1\noid sha256:{digest}\nsize {len(content)}\n"
    return text.encode()


def as_csv(frame):
    return frame.write_csv().encode()


def as_parquet(frame):
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def tar_gz(files):
    """`files` has pairs of a name and its bytes, or a link's name and its target as text."""
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz", compresslevel=1) as tar:
        for name, content in files:
            entry = tarfile.TarInfo(name)
            if isinstance(content, str):
                entry.type, entry.linkname, content = tarfile.SYMTYPE, content, b""
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def socrata(table, cap=50_000):
    """Pages of `table`, of at most `cap` rows. Without $order, each page has its own order."""

    def send(handler):
        query, rows = handler.query, table
        columns = query.get("$select", ",".join(table.columns)).split(",")
        if not set(columns) <= set(table.columns):
            return reply(b'{"message": "No such column"}', 400)(handler)
        offset = int(query.get("$offset", 0))
        if query.get("$order") != ":id":
            rows = rows.sample(fraction=1, shuffle=True, seed=offset)
        page = rows.slice(offset, min(int(query.get("$limit", 1000)), cap)).select(columns)
        return gzipped(page.write_csv(quote_style="non_numeric").encode())(handler)

    return send


def delphi(table):
    def send(handler):
        query = {name: value for name, value in handler.query.items() if name != "format"}
        if query.pop("source", "") != "fluview_ilinet" or set(query) != {"signal", "geo_type"}:
            return reply(b'{"detail": "Unknown source"}', 422)(handler)
        return reply(as_csv(table.filter(**query)), Content_Type="text/csv")(handler)

    return send


def delphi_rows(*rows):
    """Each row is a signal, report_time, geo_type, geo_value, reference_time and value."""
    names = ["signal", "report_time", "geo_type", "geo_value", "reference_time", "value"]
    whole_state = pl.when(pl.col("geo_value") == "ny").then(pl.lit("nyc_plus_ny_minus_nyc"))
    return pl.DataFrame(rows, names, orient="row").with_columns(
        fill_method=whole_state.otherwise(pl.lit("source")), age_group=pl.lit("all")
    )
