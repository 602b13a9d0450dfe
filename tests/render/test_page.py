from segtool.render.page import data_url


def test_a_data_address_gives_its_content_back(page):
    address = data_url(bytes(range(128)), "text/plain")
    text = page.evaluate("async (address) => (await fetch(address)).text()", address)
    assert text.encode() == bytes(range(128))
