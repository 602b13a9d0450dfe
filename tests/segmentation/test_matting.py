"""Soft edges, on composites whose alpha is known."""

import cv2
import numpy as np
import pytest

from segtool.segmentation.matting import soft_cutout

OBJECT, GROUND = np.array([200, 120, 60]), np.array([30, 170, 220])


def composite(alpha):
    noise = np.random.default_rng(0).normal(0, 1.5, (*alpha.shape, 3))
    return (GROUND + alpha[..., None] * (OBJECT - GROUND) + noise).round().astype(np.uint8)


def disc(radius, blur):
    y, x = np.indices((3 * radius, 3 * radius)) - 1.5 * radius
    return (0.5 + (radius - np.hypot(y, x)) / blur).clip(0, 1)


@pytest.mark.parametrize(("radius", "blur"), [(30, 1), (80, 1), (80, 5), (300, 9)])
def test_alpha_is_recovered_and_the_ground_leaves_the_rim(radius, blur):
    alpha = disc(radius, blur)
    mask = np.roll(alpha > 0.5, 1, axis=1)
    rgba = soft_cutout(composite(alpha), mask)
    assert abs(rgba[..., 3] / 255 - alpha).sum() < abs(mask - alpha).sum() / 2.5
    rim = (alpha > 0.3) & (alpha < 0.9)
    assert abs(rgba[rim][:, :3] - OBJECT).mean() < abs(composite(alpha)[rim] - OBJECT).mean() / 4


def test_hairs_beyond_the_mask_are_kept():
    body, hairs = disc(80, 1), np.zeros((240, 240), np.uint8)
    for angle in np.arange(0, 6.28, 0.2):
        ends = (120 + np.outer([78, 86], [np.cos(angle), np.sin(angle)])).astype(int)
        cv2.line(hairs, *ends.tolist(), 200, 1, cv2.LINE_AA)
    alpha = np.maximum(body, hairs / 255)
    found = soft_cutout(composite(alpha), body > 0.5)[..., 3] / 255
    assert found[(alpha > 0.5) & (body == 0)].mean() > 0.4 and found[alpha == 0].mean() < 0.005


def test_the_inside_is_untouched_and_the_outside_is_blank():
    picture, alpha = composite(disc(80, 1)), disc(80, 1)
    rgba, inner, outer = soft_cutout(picture, alpha > 0.5), disc(80, 8) == 1, disc(80, 8) == 0
    assert np.array_equal(rgba[inner][:, :3], picture[inner]) and (rgba[inner][:, 3] == 255).all()
    assert not rgba[outer].any()


def test_without_contrast_the_edge_stays_where_it_is():
    mask = disc(60, 1) > 0.5
    alpha = soft_cutout(np.full((180, 180, 3), 128, np.uint8), mask)[..., 3]
    assert ((alpha > 127) != mask).sum() < 2 * np.pi * 60


@pytest.mark.parametrize("value", [False, True])
def test_an_empty_or_a_full_mask_has_no_edge(value):
    assert (
        soft_cutout(composite(disc(9, 1)), np.full((27, 27), value))[..., 3] == 255 * value
    ).all()
