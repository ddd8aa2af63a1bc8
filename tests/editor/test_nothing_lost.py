"""Unsaved work outlasts whatever happens to the tab, the server or the disk."""

import errno
import os
import subprocess
import sys

import psutil
import pytest

from lifecycle.editor.folder import Folder

pytestmark = pytest.mark.slow


def test_a_closed_tab_gets_its_draft_back_even_in_another_browser(user, server, folder, new_tab):
    saved, draft = user.text, user.enter("harvest_rate", "0.45").text
    user.page.close()
    again = new_tab(server.address(file="river.yaml"))
    assert again.text == draft != saved and "are back" in again.said("#banners")
    again.page.evaluate("localStorage.clear()")
    again.page.close()
    last = new_tab(server.address(file="river.yaml"))
    assert last.text == draft
    assert last.press("Discard them").text == saved == (folder / "river.yaml").read_text("utf-8")


def test_a_killed_server_loses_nothing_typed_before_or_after(tmp_path, new_tab):
    def started():
        command = [sys.executable, "-m", "lifecycle", "edit", str(tmp_path / "river.yaml"), "--no-browser"]
        servers.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return new_tab(servers[-1].stdout.readline().split()[-1])

    servers = []
    Folder(tmp_path).create("river", "starter")
    try:
        user = started().enter("harvest_rate", "0.45")
        workers = psutil.Process(servers[0].pid).children()
        servers[0].kill()
        user.page.wait_for_selector("[data-banner=offline]")
        draft = user.type_over("last: 2049", "last: 2040").wait().text
        user.page.close()
        started().keys("Control+s")
        assert (tmp_path / "river.yaml").read_text("utf-8") == draft and "0.45" in draft and "2040" in draft
        assert [path.name for path in tmp_path.iterdir()] == ["river.yaml"]
        assert not [w for w in workers if w.is_running() and w.status() != psutil.STATUS_ZOMBIE]
    finally:
        for server in servers:
            server.terminate()
            server.communicate()


def test_two_tabs_never_overwrite_each_other_unasked(user, server, folder, new_tab):
    mine = user.enter("harvest_rate", "0.45").text
    other = new_tab(server.address(file="river.yaml"))
    assert other.text != mine and other.said("#banners") == ""
    other.enter("ocean_survival", "0.7").keys("Control+s")
    user.page.wait_for_selector("[data-banner=disk]")
    user.keys("Control+s")
    assert "-  ocean_survival: 0.7" in user.said("dialog")
    assert (
        user.press("Use the file's version").text == other.text == (folder / "river.yaml").read_text("utf-8")
    )
    assert user.press("Undo").text == mine


def test_the_page_follows_the_file_unless_it_has_changes_of_its_own(user, folder):
    file = folder / "river.yaml"
    file.write_text(theirs := user.text.replace("2049", "2030"), "utf-8")
    user.page.wait_for_selector("#results >> text=catch in 2030")
    assert (user.text, user.said("#saved")) == (theirs, "Saved")
    mine = user.enter("harvest_rate", "0.45").text
    file.write_text(theirs := theirs.replace("2030", "2031"), "utf-8")
    user.keys("Control+s")
    assert (user.press("Cancel").text, file.read_text("utf-8")) == (mine, theirs)
    user.press("Save").press("Overwrite")
    assert file.read_text("utf-8") == mine
    file.unlink()
    user.page.wait_for_selector("[data-banner=disk]")
    user.press("Save it again")
    assert file.read_text("utf-8") == mine


@pytest.mark.parametrize("words", ["You may not write in this folder", "No space left"])
def test_a_read_only_folder_or_a_full_disk_loses_nothing(user, server, folder, new_tab, monkeypatch, words):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    # Simulated, since the tests may run as root, who can write anywhere.
    usual, saved = os.access, user.text
    if "folder" in words:
        monkeypatch.setattr(
            os, "access", lambda path, mode, **more: path != folder and usual(path, mode, **more)
        )
    else:
        monkeypatch.setattr(os, "fsync", full)
    draft = user.enter("harvest_rate", "0.45").press("Save").text
    assert words in user.said("#banners") and user.said("#saved") == "Unsaved changes"
    assert {path.name: path.read_text("utf-8") for path in folder.iterdir()} == {"river.yaml": saved}
    with user.page.expect_download() as download:
        user.press("Download a copy")
    assert download.value.path().read_text("utf-8") == draft
    user.page.close()
    again = new_tab(server.address(file="river.yaml"))
    monkeypatch.undo()
    again.press("Save")
    assert (folder / "river.yaml").read_text("utf-8") == draft
