"""A loopback server with invented data, which behaves as the HMD and Eurostat are said to."""

import gzip
import itertools
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

EMAIL, PASSWORD = "reader@example.org", "not-a-real-pass&word"
LOGIN_PAGE = (
    '<!DOCTYPE html><html><form method="post"><input name="Password" type="password">'
    '<input name="__RequestVerificationToken" type="hidden" value="a&amp;b" /></form></html>'
)


def hmd_text(title, value, years=(2000, 2001), country="Utopia"):
    """An HMD file with the ages 0, 1 and 2+. ``value(year, age)`` is the women's figure."""
    lines = [f"{country}, {title} \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)", ""]
    lines.append("  Year   Age   Female   Male   Total")
    for year, (age, label) in itertools.product(years, enumerate(["0", "1", "2+"])):
        figures = [times * value(year, age) for times in (1, 2, 3)]
        lines.append(f"  {year}  {label}  " + "  ".join(f"{figure:.2f}" for figure in figures))
    return "\n".join(lines) + "\n"


def hmd_files(deaths=10, **options):
    return {
        "Deaths_1x1": hmd_text("Deaths (period 1x1),", lambda _, age: deaths + age, **options),
        "Exposures_1x1": hmd_text("Exposure to risk (period 1x1),", lambda *_: 1000, **options),
    }


def json_stat(dataset, code):
    ages = ["TOTAL", "Y_LT1", "Y1", "Y2", "Y_OPEN", "UNK"]
    axes = {
        "freq": ["A"],
        "unit": ["NR"],
        "time": ["2018", "2019", "2020", "2021"],
        "age": ages,
        "sex": ["T", "M", "F"],
    }
    axes |= {"isced11": ["TOTAL", "ED0-2", "ED5-8"]} if "edu" in dataset else {}
    axes["geo"] = [code] * (code == "PT")
    values = {}
    for position, labels in enumerate(itertools.product(*axes.values())):
        cell = dict(zip(axes, labels, strict=True))
        year, age = int(cell["time"]), ages.index(cell["age"])
        times = (1 + (cell["sex"] == "T")) * (1 + (cell.get("isced11") == "TOTAL"))
        if cell["age"] == "UNK" or (year == 2018 and cell["age"] == "Y2"):
            continue  # In 2018 the open group starts at 2.
        if "pjan" in dataset:
            values[str(position)] = times * 100 * (year - 2017)
        elif year < 2021:
            values[str(position)] = times * 5 * age
    dimensions = {
        name: {"category": {"index": {label: k for k, label in reversed(list(enumerate(labels)))}}}
        for name, labels in axes.items()
    }
    sizes = list(map(len, axes.values()))
    return {
        "id": list(axes),
        "size": sizes,
        "dimension": dimensions,
        "value": dict(reversed(values.items())),
        "status": {"1": "p"},
    }


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body=b"", length=None, **headers):
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in {"Content_Length": length or len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        right = {"Email": [EMAIL], "Password": [PASSWORD], "__RequestVerificationToken": ["a&b"]}
        self.server.requests.append("login")
        if form == right and "visit=1" in self.headers.get("Cookie", ""):
            self.reply(302, Location="/", Set_Cookie="member=1; Path=/")
        else:
            self.reply(200, LOGIN_PAGE)

    def do_GET(self):
        address = urlsplit(self.path)
        *folders, name = address.path.split("/")
        self.server.requests.append(name)
        faults = self.server.faults.get(name, [])
        if faults:
            faults.pop(0)(self)
        elif name == "Login":
            self.reply(200, LOGIN_PAGE, Set_Cookie="visit=1; Path=/")
        elif address.path.startswith("/statistics/1.0/data/"):
            reply = json_stat(name, parse_qs(address.query)["geo"][0])
            self.reply(200, gzip.compress(json.dumps(reply).encode()))  # with no Content-Encoding
        elif "member=1" not in self.headers.get("Cookie", ""):
            self.reply(302, Location="/Account/Login")
        elif folders == ["", "File", "GetDocument", "hmd.v6", "UTO", "STATS"]:
            self.reply(200, self.server.files[name.removesuffix(".txt")])
        else:
            self.reply(404, "<html>Not found</html>")


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.faults, server.files = [], {}, hmd_files()
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()
