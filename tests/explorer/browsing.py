"""What a user does in the explorer."""

import pandas as pd

# The browser reaches nothing but loopback. hub.test is a name for that which the explorer does not know.
CHROMIUM_FLAGS = [
    "--no-proxy-server",
    "--host-resolver-rules=MAP hub.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def show(page, view):
    page.get_by_role("button", name=view, exact=True).click()


def choose(page, widget, option):
    box = page.locator(f".{widget}").last
    box.locator("input.choices__input").click()
    box.get_by_role("option", name=option, exact=True).click()
    page.keyboard.press("Escape")


def rows(page, table="table"):
    return [
        row.locator(".slick-cell").all_inner_texts() for row in page.locator(f".{table} .slick-row").all()
    ]


def click_row(page, table, row):
    page.locator(f".{table} .slick-row").nth(row).locator(".slick-cell").first.click()


def csv_of(page, part):
    with page.expect_download() as download:
        page.locator(f".csv-{part} button").click()
    return pd.read_csv(download.value.path())
