"""The HTML report, opened from a file in Chromium."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from pdsgate.validator import validate
from tests.support.browser import chromium, watched_page
from tests.support.deliveries import COLUMNS, finding, migration_of, report_of, write_table

MARKUP = '"></script></template><!--<img src=x onerror=alert(1)>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def opened(browser, tmp_path):
    @contextmanager
    def open_report(report):
        path = tmp_path / "report.html"
        report.save(path)
        with watched_page(browser, path.as_uri()) as page:
            page.goto(path.as_uri())
            yield page

    return open_report


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("delivery")
    write_table(folder, "GOOD")
    write_table(folder, "SHORT", row_bytes=12)
    write_table(folder, "VALUES", bad_rows=(3, 9))
    write_table(folder, "WIDE", columns=COLUMNS.replace("BYTES = 4", "BYTES = 8"))
    (folder / "STRAY.DAT").write_bytes(b"\1\2")
    return validate(folder, jobs=1)


def products(page):
    return page.locator("#product-list > * > summary > .headline, #product-list > .row > .headline")


def test_the_verdict_comes_first_and_a_layout_fault_has_its_line_picture_and_fix(opened, checked):
    with opened(checked) as page:
        expect(page.get_by_role("heading").first).to_have_text("Failed")
        cause = page.locator("[data-code='table.row-bytes']")
        expect(cause.locator("mark")).to_have_text("  ROW_BYTES = 12")
        expect(cause.locator(".fix code")).to_have_text("ROW_BYTES = 14")
        expect(cause.locator(".why")).to_be_visible()
        expect(cause.locator("svg .column text")).to_have_text(["ORBIT", "FLUX"])
        expect(cause.locator("svg")).to_contain_text("1,0.125")


def test_a_bad_value_is_shown_in_its_row_with_its_columns_description(opened, checked):
    with opened(checked) as page:
        marked = page.locator("[data-code='field.value'] mark")
        expect(marked).to_have_text(["  DATA_TYPE = ASCII_REAL", "   3,  1.2.3"])


def test_search_and_filters(opened, checked):
    with opened(checked) as page:
        causes = page.locator(".cause:visible")
        page.get_by_role("searchbox").fill("flux 1.2.3")
        expect(products(page)).to_have_text(["VALUES.LBL"])
        expect(causes).to_have_count(1)
        page.get_by_role("searchbox").fill("")
        page.get_by_label("Code").select_option("table.row-bytes")
        expect(products(page)).to_have_text(["SHORT.LBL"])
        page.get_by_label("Code").select_option("")
        page.get_by_role("checkbox", name="Error").uncheck()
        expect(page.locator(".cause.error:visible")).to_have_count(0)
        expect(page.locator(".cause.warning:visible").first).to_be_visible()
        page.get_by_label("Status of the products").select_option("passed")
        expect(products(page)).to_have_text(["GOOD.LBL"])


def test_the_keyboard_is_enough(opened, checked):
    with opened(checked) as page:
        press = page.keyboard.press
        press("Tab")
        press("Enter")  # the first thing to do leads to its cause
        summary = page.locator("[data-code='table.row-bytes'] > summary")
        expect(summary).to_be_focused()
        press("Enter")
        expect(page.locator("[data-code='table.row-bytes'] .why")).to_be_hidden()

        press("/")
        page.keyboard.type("values")
        expect(products(page)).to_have_text(["VALUES.LBL"])
        for _ in range(20):
            press("Tab")
            if page.locator("#product-list summary:focus").count():
                break
        press("Space")
        expect(page.locator("#product-list .finding").first).to_contain_text("1.2.3")


def test_many_products_are_drawn_a_screenful_at_a_time(opened, tmp_path):
    report = report_of(tmp_path, {f"P{n:04}.LBL": [finding(message=f"ROWS is {n}")] for n in range(3000)})
    with opened(report) as page:
        assert page.locator("*").count() < 1500
        page.locator("#product-list > button").click()
        expect(products(page)).to_have_count(200)
        page.get_by_role("searchbox").fill("p2999")
        expect(products(page)).to_have_text(["P2999.LBL"])
        expect(page.locator(".hits")).to_contain_text("ROWS is 2999")


def test_a_printed_migration_has_every_checksum_and_a_place_to_sign(opened, tmp_path):
    with opened(migration_of(tmp_path, 120)) as page:
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        for text in (f"a{119:031x}", f"b{119:031x}", "NOTES.BAK", "Signature"):
            expect(page.get_by_text(text)).to_be_visible()
        expect(page.get_by_role("searchbox")).to_be_hidden()


def test_markup_stays_text(opened, tmp_path):
    picture = {"offset": 0, "bytes": MARKUP.encode().hex(), "row_bytes": 30}
    picture["columns"] = [{"name": MARKUP, "start": 0, "size": 9, "faulty": True}]
    faults = [
        finding(
            message=f"{MARKUP} {n}", file=MARKUP, fix=MARKUP, details={"picture": picture | {"offset": n}}
        )
        for n in (1, 2)
    ]
    with opened(report_of(tmp_path, {MARKUP: [*faults, finding(waived=MARKUP)]})) as page:
        page.locator("#product-list summary").click()
        expect(page.locator("#product-list .finding").nth(1)).to_contain_text(f"{MARKUP} 2")
        expect(page.locator("#product-list svg")).to_have_count(2)
        expect(products(page)).to_have_text([MARKUP])
        assert page.locator("img").count() == 0
