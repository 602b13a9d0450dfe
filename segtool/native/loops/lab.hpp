// Linear sRGB to CIE Lab under D65.

// f(t) = t^(1/3), or 7.787 t + 16/116 near black. Newton's method on t^(-1/3) needs no division.
INLINE float lab_curve(float t) {
    const float x = t > 0.008856f ? t : 0.008856f;
    int32_t bits;
    std::memcpy(&bits, &x, 4);
    bits = 0x54a2fa8c - int32_t(float(bits) * (1.f / 3));
    float r;
    std::memcpy(&r, &bits, 4);
    for (int step = 0; step < 3; ++step) r += r * (1.f - x * r * r * r) * (1.f / 3);
    return t > 0.008856f ? x * r * r : 7.787f * t + 16.f / 116;
}

// `linear` holds one plane (grey, which gives L alone) or three, of `count` values each.
static void lab(const float* __restrict linear, Index channels, Index count, float scale,
                float* __restrict planes, Index plane_size) {
    if (channels == 1) {
        for (Index i = 0; i < count; ++i) planes[i] = scale * (116 * lab_curve(linear[i]) - 16);
        return;
    }
    for (Index i = 0; i < count; ++i) {
        const float r = linear[i], g = linear[count + i], b = linear[2 * count + i];
        const float x = lab_curve((0.412453f * r + 0.357580f * g + 0.180423f * b) * (1 / 0.95047f));
        const float y = lab_curve(0.212671f * r + 0.715160f * g + 0.072169f * b);
        const float z = lab_curve((0.019334f * r + 0.119193f * g + 0.950227f * b) * (1 / 1.08883f));
        planes[i] = scale * (116 * y - 16);
        planes[plane_size + i] = scale * 500 * (x - y);
        planes[2 * plane_size + i] = scale * 200 * (y - z);
    }
}
