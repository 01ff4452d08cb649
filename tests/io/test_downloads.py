"""The HMD and Eurostat clients, against a server on loopback."""

import json
import threading
import traceback

import pytest

import mortkit as mk
from mortkit.io import download
from tests.services import EMAIL, PASSWORD, hmd_files, json_stat, serving


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MORTKIT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def server(cache, monkeypatch):
    monkeypatch.setattr(download, "FIRST_PAUSE", 0)
    monkeypatch.delenv("MORTKIT_HMD", raising=False)
    with serving() as server:
        addresses = dict.fromkeys(["MORTKIT_HMD_URL", "MORTKIT_EUROSTAT_URL"], server.address)
        for name, value in {**addresses, "HMD_USERNAME": EMAIL, "HMD_PASSWORD": PASSWORD}.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server


def kept(cache):
    return {
        str(path.relative_to(cache).as_posix()): path.read_bytes()
        for path in cache.rglob("*")
        if path.is_file()
    }


def infant_deaths(**options):
    return mk.hmd.load("UTO", **options).select(sex="female", age=0, year=2000).deaths


def go_offline(server):
    server.shutdown()
    server.server_close()


def test_login_cache_refresh_and_offline(server, cache):
    assert infant_deaths() == 10
    assert server.requests == ["Login", "login", "Deaths_1x1.txt", "Exposures_1x1.txt"]
    assert kept(cache) == {
        f"hmd/UTO/STATS/{item}.txt": text.encode() for item, text in hmd_files().items()
    }
    server.files = hmd_files(deaths=20)
    assert infant_deaths() == 10
    assert infant_deaths(refresh=True) == 20
    go_offline(server)
    with pytest.raises(mk.DataError, match="no connection"):
        infant_deaths(refresh=True)
    assert infant_deaths() == 20


def test_case_18_a_refused_login(server, cache, monkeypatch, capsys):
    monkeypatch.setenv("HMD_PASSWORD", secret := "wrong" + "-secret")
    with pytest.raises(
        mk.DataError, match=r"refused the login.*before mid-2022.*registered anew"
    ) as caught:
        infant_deaths()
    report = traceback.TracebackException.from_exception(caught.value, capture_locals=True)
    del report.stack[0]  # this test's own variables
    assert secret not in "".join([*report.format(), *capsys.readouterr()])
    assert kept(cache) == {}


def test_case_18_an_unknown_country_and_no_connection(server, cache):
    with pytest.raises(mk.DataError, match=r"no Deaths_1x1 for 'XYZ'.*unknown"):
        mk.hmd.load("XYZ")
    go_offline(server)
    with pytest.raises(mk.DataError, match=r"no connection.*internet") as caught:
        infant_deaths()
    assert caught.value.__context__ is None
    assert kept(cache) == {}


def test_a_password_is_not_forwarded(server, monkeypatch):
    with serving() as elsewhere:
        redirect = lambda self: self.reply(307, Location=elsewhere.address)  # noqa: E731
        monkeypatch.setattr(
            server.RequestHandlerClass,
            "do_POST",
            lambda self: (self.server.requests.append("login"), redirect(self)),
        )
        with pytest.raises(mk.DataError, match="refused the login"):
            infant_deaths()
        assert elsewhere.requests == []


def test_credentials_come_from_a_hidden_prompt_or_not_at_all(server, monkeypatch):
    monkeypatch.delenv("HMD_PASSWORD")

    def nobody_there(_):
        raise EOFError

    monkeypatch.setattr(mk.hmd.sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(mk.hmd.getpass, "getpass", nobody_there)
    with pytest.raises(mk.DataError, match="HMD_USERNAME and HMD_PASSWORD"):
        infant_deaths()
    assert server.requests == []
    monkeypatch.setattr(mk.hmd.getpass, "getpass", lambda _: PASSWORD)
    assert infant_deaths() == 10


def busy(handler):
    handler.reply(503)


def broken_off(handler):
    handler.reply(200, "Utopia, Deaths", length=9999)


def stalled(_):
    threading.Event().wait(1)


def test_passing_faults_are_tried_again(server, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", (5, 0.5))
    server.faults["Deaths_1x1.txt"] = [busy, broken_off, stalled]
    assert infant_deaths() == 10


def test_tries_are_bounded_and_a_failed_refresh_changes_nothing(server, cache):
    infant_deaths()
    before, server.files = kept(cache), hmd_files(deaths=20)
    server.faults["Exposures_1x1.txt"] = [busy] * 10
    with pytest.raises(mk.DataError, match="status 503"):
        infant_deaths(refresh=True)
    assert len(server.faults["Exposures_1x1.txt"]) == 10 - download.TRIES
    server.faults["Exposures_1x1.txt"] = [
        lambda h: h.reply(200, server.files["Exposures_1x1"][:-40])
    ]
    with pytest.raises(mk.DataError, match="cut short"):
        infant_deaths(refresh=True)
    assert kept(cache) == before


def test_a_damaged_cache_says_how_to_mend_it(server, cache):
    infant_deaths()
    (cache / "hmd/UTO/STATS/Deaths_1x1.txt").write_text("")
    with pytest.raises(mk.DataError, match="refresh=True"):
        infant_deaths()


@pytest.mark.parametrize("code", ["../x", "", "N LD", []])
def test_a_code_is_never_a_path(server, code):
    for load in (mk.hmd.load, mk.eurostat.load):
        with pytest.raises(mk.DataError, match="country code"):
            load(code)
    assert server.requests == []


def test_eurostat(server, cache):
    data = mk.eurostat.load("pt", since=2019)
    women = data.select(sex="female")
    assert (data.dims, data.open_age) == (("sex", "age", "year"), 3)
    assert women.deaths[2019].tolist() == [5, 10, 15, 20]
    assert women.exposure.loc[0].to_dict() == {2019: 250, 2020: 350}
    assert set(kept(cache)) == {"eurostat/PT/demo_magec.json", "eurostat/PT/demo_pjan.json"}
    go_offline(server)
    with pytest.warns(mk.DataWarning, match="start at 0, 1, 2"):
        women = mk.eurostat.load("PT").select(sex="female")
    assert women.deaths.loc[2].to_dict() == {2018: 20, 2019: 35, 2020: 35}
    assert women.exposure.loc[2].to_dict() == {2018: 250, 2019: 500, 2020: 700}


def test_eurostat_by_education(server):
    data = mk.eurostat.load("PT", education=True, since=2019).select(sex="male", year=2019, age=1)
    assert data.deaths.to_dict() == {"ED0-2": 10, "ED5-8": 10, "TOTAL": 20}
    assert data.sum_over("education").deaths == 20


def answers(status, body):
    return lambda handler: handler.reply(status, json.dumps(body))


LATER = {"label": "ASYNCHRONOUS_RESPONSE. Your request will be treated asynchronously."}


def test_eurostat_is_asked_again_while_it_prepares_the_answer(server):
    server.faults["demo_magec"] = [
        answers(413, {"error": [LATER]}),
        answers(200, {"warning": LATER}),
    ]
    assert mk.eurostat.load("PT", since=2020).labels("year") == [2020]


@pytest.mark.parametrize(
    ("code", "faults", "message"),
    [
        ("ZZ", [], r"no demo_magec for 'ZZ'"),
        (
            "PT",
            [answers(400, {"error": {"id": 100, "label": "No results"}})],
            r"no demo_magec.*No results",
        ),
        (
            "PT",
            [answers(413, {"error": [{"label": "EXTRACTION_TOO_BIG"}]})],
            r"413: EXTRACTION_TOO_BIG",
        ),
        ("PT", [answers(413, {"error": [LATER]})] * 9, r"still preparing"),
        ("PT", [lambda handler: handler.reply(200, "<html>Maintenance</html>")], r"not data"),
        ("PT", [answers(200, {"value": {"0": 1}})], r"not a whole JSON-stat"),
    ],
)
def test_eurostat_s_refusals(server, cache, code, faults, message):
    server.faults["demo_magec"] = list(faults)
    with pytest.raises(mk.DataError, match=message):
        mk.eurostat.load(code)
    assert kept(cache) == {}


def test_a_saved_json_stat_reply_is_a_file_like_any_other(tmp_path):
    (tmp_path / "demo_pjan.json").write_text(json.dumps(json_stat("demo_pjan", "PT")))
    table = mk.read_table(tmp_path / "demo_pjan.json")
    assert table.query("sex == 'male' and year == 2021")["population"].tolist() == [400] * 4
