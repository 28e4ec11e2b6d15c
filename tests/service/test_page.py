"""The service's page, in Chromium."""

import subprocess
import zipfile

import pytest
from playwright.sync_api import expect

from pdsgate.validator import validate
from tests.support.browser import chromium, watched_page
from tests.support.deliveries import write_table
from tests.support.service import Server, files_of, stalled_job, zipped

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, server):
    with watched_page(browser, server.address) as opened:
        opened.goto(server.address)
        expect(opened.get_by_text("Drop a delivery here")).to_be_visible()
        yield opened


def drop(page, path, content=None):
    """As from a file manager: the browser is handed a path, which may be a folder's."""
    if content is not None:
        path.write_bytes(content)
    page.locator("#workspace").wait_for()
    drag = {"x": 700, "y": 20, "data": {"items": [], "files": [str(path)], "dragOperationsMask": 1}}
    session = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, **drag})


def report_in(page):
    report = page.frame_locator("iframe[title=Report]")
    report.locator("#product-list > *").first.wait_for()
    return report


def saved(page, link, path):
    with page.expect_download() as download:
        page.get_by_role("link", name=link, exact=True).click()
    download.value.save_as(path)
    return download.value.suggested_filename


def test_a_real_volume_dropped_as_a_zip_gives_its_report_and_its_bundle(browser, shared, schemas, tmp_path):
    volume = shared / "corpus/pds3/volume-ihw-irphot-halley"
    with (
        Server(tmp_path / "data", "--schemas", schemas) as server,
        watched_page(browser, server.address) as page,
    ):
        page.goto(server.address)
        page.get_by_label("Migrate to PDS4").check()
        drop(page, tmp_path / "halley.zip", zipped(files_of(volume, "HALLEY/")))
        report = report_in(page)
        expect(report.get_by_role("heading", level=1)).to_have_text("Migrated")
        expect(report.locator("#product-list")).to_contain_text("data/irphot1a.lbl")
        expect(page.locator("#job-badge")).to_have_text("Migrated")
        assert saved(page, "Download the bundle", tmp_path / "bundle.zip") == "halley-pds4.zip"

    with zipfile.ZipFile(tmp_path / "bundle.zip") as archive:
        archive.extractall(tmp_path / "bundle")
    checked = validate(tmp_path / "bundle", schemas=schemas, jobs=1)
    assert checked.exit_status == 0
    assert "data/irphot1a.xml" in [product.path for product in checked.products]
    assert (tmp_path / "bundle/data/irphot1a.tab").read_bytes() == (volume / "data/irphot1a.tab").read_bytes()


def test_a_chosen_folder_gives_a_patch_that_mends_it(page, root, tmp_path):
    write_table(tmp_path / "VOL/DATA", row_bytes=12)
    write_table(tmp_path / "VOL/MORE", "OTHER")
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose a folder").click()
    chooser.value.set_files(tmp_path / "VOL")
    expect(report_in(page).locator(".cause.error .fix").first).to_contain_text("ROW_BYTES = 14")
    expect(page.locator("#job-name")).to_have_text("VOL")

    saved(page, "Download the repair patch", tmp_path / "fix.patch")
    subprocess.run(["patch", "-p1", "--binary", "-i", "../fix.patch"], cwd=tmp_path / "VOL", check=True)
    assert files_of(tmp_path / "VOL/DATA") == files_of(root / "sound")
    assert saved(page, "CSV", tmp_path / "r.csv") == "VOL-report.csv"


def test_a_folder_on_the_server_is_picked_checked_and_removed(page, server):
    page.locator("#folders").get_by_role("button", name="sound").click()
    expect(page.locator("#folder-facts")).to_contain_text("2 files")
    page.get_by_role("button", name="Validate this folder").click()
    expect(report_in(page).get_by_role("heading", level=1)).to_have_text("Passed")
    expect(page.get_by_role("link", name="Download the repair patch")).to_be_hidden()

    with page.expect_popup() as popup:
        page.get_by_role("link", name="Open in a new tab").click()
    popup.value.wait_for_load_state()
    popup.value.reload()
    expect(popup.value.get_by_role("heading", level=1)).to_have_text("Passed")

    job_id = page.url.partition("#")[2]
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_text("Drop a delivery here")).to_be_visible()
    assert server.client.get(f"/api/jobs/{job_id}").status_code == 404


def test_markup_in_names_and_labels_stays_text(page, tmp_path):
    write_table(tmp_path, MARKUP, row_bytes=f"12 /* </pre></script>{MARKUP} */")
    drop(page, tmp_path / f"{MARKUP}.zip", zipped(files_of(tmp_path)))
    report = report_in(page)
    expect(page.locator("#job-name")).to_have_text(f"{MARKUP}.zip")
    expect(report.locator("#product-list")).to_contain_text(f"{MARKUP}.LBL")
    expect(report.locator(".cause.error mark").first).to_contain_text(f"</pre></script>{MARKUP}")
    assert page.locator("img[src=x]").count() == report.locator("img").count() == 0
    assert page.frames[1].evaluate("origin") == "null"  # so that it cannot reach the token


def test_a_refused_upload_is_explained(page, tmp_path):
    drop(page, tmp_path / "a.zip", zipped({f"../{MARKUP}": b""}))
    expect(page.get_by_role("alert")).to_have_text(f'Not started: "../{MARKUP}" leads out of the delivery')
    expect(page.get_by_role("button", name="Choose files")).to_be_visible()


def test_signing_in_watching_progress_and_cancelling(browser, root, tmp_path):
    token = "sésame ouvre-toi"
    with (
        stalled_job(tmp_path, root / "sound", done=1500, total=6000) as job_id,
        Server(tmp_path, "--root", root, env={"PDSGATE_TOKEN": token}) as server,
        watched_page(browser, server.address) as page,
    ):
        page.goto(f"{server.address}#{job_id}")
        page.get_by_label("Access token").fill("a guess")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_text("That is not this service's token.")
        page.get_by_label("Access token").fill(token)
        page.keyboard.press("Enter")

        expect(page.locator("#stage")).to_contain_text("1,500 of 6,000 files")
        expect(page.locator("#progress")).to_have_js_property("value", 0.25)
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator("#job-badge")).to_have_text("Cancelled")

        drop(page, root / "faulty")
        expect(report_in(page).get_by_role("heading", level=1)).to_have_text("Failed")
        saved(page, "JSON", tmp_path / "r.json")
        assert "table.row-bytes" in (tmp_path / "r.json").read_text()

        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("Access token")).to_be_visible()
