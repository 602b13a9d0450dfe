"""Reading and working a page, in either browser."""

import json

from tests.render.firefox import wait_until


def get(tab, selector, what):
    return tab.evaluate(f"document.querySelector({json.dumps(selector)}).{what}")


def text(tab, selector):
    return get(tab, selector, "textContent")


def box(tab, selector):
    return get(tab, selector, "getBoundingClientRect().toJSON()")


def settle(tab):
    tab.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def press(tab, selector, across=0.5):
    """Click an element with the mouse."""
    get(tab, selector, "scrollIntoView({block: 'nearest'})")
    place = box(tab, selector)
    tab.mouse.click(place["x"] + across * place["width"], place["y"] + place["height"] / 2)


def type_keys(tab, selector, *keys):
    get(tab, selector, "focus()")
    for key in keys:
        tab.keyboard.press(key)


def wait_for_text(tab, selector, part):
    wait_until(lambda: part in text(tab, selector), 20)
