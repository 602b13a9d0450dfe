import shutil

import pytest

from tests.render.firefox import Firefox

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
# Every name fails to resolve, so the browser's own services stay offline too.
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]


@pytest.fixture(scope="package")
def chromium():
    api = pytest.importorskip("playwright.sync_api")
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not executable:
        pytest.skip("no Chromium on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=OFFLINE)


@pytest.fixture(scope="package")
def firefox(tmp_path_factory):
    executable = shutil.which("firefox-esr") or shutil.which("firefox")
    if not executable:
        pytest.skip("no Firefox on PATH")
    with Firefox.running(executable, tmp_path_factory.mktemp("firefox")) as browser:
        yield browser


@pytest.fixture(params=["page", "firefox_page"], ids=["chromium", "firefox"])
def tab(request):
    """A tab in each browser. Use only those methods of Playwright's page that Firefox's has."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def firefox_page(firefox):
    with firefox.tab() as tab:
        yield tab
    assert not firefox.faults


@pytest.fixture
def page(chromium):
    """An offline tab in Chromium. A script error, a dialog or a request fails the test."""
    faults = []

    def note_request(request):
        if not request.url.startswith(("file:", "data:", "blob:")):
            faults.append(request.url)

    def note_dialog(dialog):
        faults.append(dialog.message)
        dialog.dismiss()

    with chromium.new_context(offline=True, viewport={"width": 1200, "height": 800}) as context:
        page = context.new_page()
        page.set_default_timeout(20_000)
        page.on("request", note_request)
        page.on("dialog", note_dialog)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        yield page
    assert not faults
