"""The server's refusals and its files, on our own server on loopback."""

import errno
import json
import os
import shutil
from http.client import HTTPConnection
from pathlib import Path

import pytest

from lifecycle.cli import main
from lifecycle.cli.commands import edit
from lifecycle.editor.folder import EMPTY, Folder


def request(server, method, path, body=None, **headers):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request(method, path, body, headers)
    with connection.getresponse() as response:
        answer = response.status, response.read().decode()
    connection.close()
    return answer


def ask(server, errand, **given):
    origin = f"http://127.0.0.1:{server.port}"
    status, text = request(server, "POST", f"/{server.token}/api/{errand}", json.dumps(given), Origin=origin)
    return status, json.loads(text)


def test_it_answers_only_its_own_page_with_the_token(server, folder):
    own, creating = f"http://127.0.0.1:{server.port}", json.dumps({"name": "river"})
    page, api = f"/{server.token}/", f"/{server.token}/api/create"
    assert request(server, "GET", page)[0] == 200
    for refused, words in [
        (request(server, "GET", "/"), "token"),
        (request(server, "GET", f"/{server.token[:-1]}/"), "token"),
        (request(server, "POST", "/api/create", creating, Origin=own), "token"),
        (request(server, "GET", page, Host=f"other.test:{server.port}"), "own address"),
        (request(server, "POST", api, creating, Origin=own, Host="other.test"), "own address"),
        (request(server, "POST", api, creating, Origin="http://other.test"), "own page"),
        (request(server, "POST", api, creating, Origin="null"), "own page"),
        (request(server, "POST", api, creating), "own page"),
    ]:
        assert refused[0] == 403 and words in refused[1]
    assert not list(folder.iterdir())
    assert request(server, "POST", api, creating, Origin=own) == (200, '"river.yaml"')


def test_it_touches_nothing_outside_the_folder(server, folder, tmp_path):
    (outside := tmp_path / "outside.yaml").write_text(EMPTY)
    names = [str(outside), os.path.relpath(outside, folder), "notes.txt"]
    if os.name != "nt":
        (folder / "link.yaml").symlink_to(outside)
        (folder / "linked").symlink_to(tmp_path)
        names += ["link.yaml", "linked/new.yaml"]
    for name in names:
        assert ask(server, "open", name=name)[0] == 403
        assert ask(server, "save", name=name, text="x", version="")[0] == 403
        assert ask(server, "draft", name=name, tab="1", draft={})[0] == 403
        assert ask(server, "faults", file=name, text="")[0] == 403
    assert ask(server, "create", name=str(tmp_path / "new"), origin="starter")[0] == 403
    assert ask(server, "draft", name="a.yaml", tab="../1", draft={})[0] == 403
    upload = f"/{server.token}/api/upload?name={os.path.relpath(tmp_path / 'a.csv', folder)}"
    assert request(server, "POST", upload, "1", Origin=f"http://127.0.0.1:{server.port}")[0] == 403
    assert request(server, "GET", f"/{server.token}/editor/assets/../server.py")[0] == 404
    assert (list(tmp_path.iterdir()), outside.read_text()) == ([outside], EMPTY)


def test_a_file_that_changed_is_not_overwritten_and_a_new_one_takes_no_name(server, folder):
    (file := folder / "river.yaml").write_bytes(b"a: 1\r\n")
    version = ask(server, "open", name="river.yaml")[1]["version"]
    file.write_bytes(b"a: 2\r\n")
    _, answer = ask(server, "save", name="river.yaml", text="a: 3\n", version=version)
    assert (answer["saved"], answer["changes"][1:3]) == (False, ["-a: 2", "+a: 3"])
    assert ask(server, "create", name="river", origin="starter")[1]["code"] == "E905"
    assert file.read_bytes() == b"a: 2\r\n"
    assert ask(server, "save", name="river.yaml", text="a: 3\n", version=answer["version"])[1]["saved"]
    assert file.read_bytes() == b"a: 3\r\n"


def test_a_full_disk_leaves_the_file_whole(server, folder, monkeypatch):
    def half(path, data):
        with path.open("wb") as file:
            file.write(data[:5])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (file := folder / "river.yaml").write_text(EMPTY)
    version = ask(server, "open", name="river.yaml")[1]["version"]
    monkeypatch.setattr(Path, "write_bytes", half)
    status, answer = ask(server, "save", name="river.yaml", text=f"{EMPTY}title: x\n", version=version)
    assert status == 422 and "No space" in answer["message"]
    assert (list(folder.iterdir()), file.read_text()) == ([file], EMPTY)


@pytest.mark.slow
def test_a_worker_that_ends_is_replaced(server):
    assert ask(server, "faults", file="river.yaml", text=EMPTY)[1]["ok"]
    server.workers["typing"].stop()
    _, answer = ask(server, "faults", file="river.yaml", text=f"{EMPTY}stagse:\n")
    assert [(p["line"], p["column"], p["length"], p["code"]) for p in answer["problems"]] == [
        (2, 1, 6, "E111")
    ]


def test_a_draft_of_format_1_still_opens(tmp_path):
    shutil.copy(
        Path(__file__).parents[1] / "formats/1/pond.yaml.draft", tmp_path / ".pond.yaml.3fa85f64.draft"
    )
    assert Folder(tmp_path).drafts("pond.yaml")["3fa85f64"]["text"] == "time: {first: 2000, last: 2005}\n"


@pytest.mark.parametrize(
    ("word", "ending"),
    [
        ("river", "/?file=river.yaml"),
        ("other.yaml", "/?new=other.yaml"),
        ("snake_river", "/?from=snake_river"),
        (".", "/"),
    ],
)
def test_the_command_prints_its_address(tmp_path, monkeypatch, capsys, word, ending):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("lifecycle.editor.server.Editor.serve", lambda editor: editor.close())
    monkeypatch.setattr("webbrowser.open", lambda _: pytest.fail("It opened a browser."))
    Path("river.yaml").write_text(EMPTY)
    assert main(["edit", word, "--no-browser", "--port", "0"]) == 0
    address = capsys.readouterr().out.split()[4]
    assert address.startswith("http://127.0.0.1:") and address.endswith(ending)


def test_the_command_says_why_it_cannot_start(server, monkeypatch, capsys):
    assert main(["edit", "--no-browser", "--port", str(server.port)]) == 2
    assert "cannot listen on port" in capsys.readouterr().err
    monkeypatch.setattr(edit, "find_spec", lambda _: None)
    assert main(["edit", "--no-browser"]) == 2
    assert "starlette" in capsys.readouterr().err
