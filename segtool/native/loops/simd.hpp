// Vector types and the few operations that the compiler's own notation lacks.

#define INLINE inline __attribute__((always_inline))

constexpr int lanes = LANES;
constexpr float infinity = std::numeric_limits<float>::infinity();
constexpr float far_away = 1e15f;  // a colour unlike any other, whose square is still finite

typedef float Floats __attribute__((vector_size(4 * lanes)));
typedef int32_t Ints __attribute__((vector_size(4 * lanes)));
typedef float UnalignedFloats __attribute__((vector_size(4 * lanes), aligned(4)));
typedef int32_t UnalignedInts __attribute__((vector_size(4 * lanes), aligned(4)));

INLINE Floats load(const float* at) { return *reinterpret_cast<const UnalignedFloats*>(at); }
INLINE Ints load(const int32_t* at) { return *reinterpret_cast<const UnalignedInts*>(at); }
INLINE void add_to(int32_t* at, Ints x) { *reinterpret_cast<UnalignedInts*>(at) += x; }
INLINE Floats splat(float x) { return x - Floats{}; }
INLINE Ints splat(int32_t x) { return x - Ints{}; }

INLINE Ints lane_numbers() {
    static const int32_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return load(numbers);
}

INLINE bool any_below(Floats a, Floats b) {
#if LANES == 16
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
#elif LANES == 8
    return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
#else
    const Ints below = a < b;
    return below[0] | below[1] | below[2] | below[3];
#endif
}

INLINE float total(Floats x) {
    typedef float Four __attribute__((vector_size(16)));
    Four quarters[lanes / 4], sum = {};
    std::memcpy(quarters, &x, sizeof x);
    for (const Four& quarter : quarters) sum += quarter;
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

// 2^t to a relative 3e-6: a minimax polynomial of t's fraction, scaled by its whole part.
// Stops falling at 2^-60, short of the slow denormal numbers.
INLINE Floats two_to_the(Floats t) {
#if LANES == 16
    t = _mm512_maskz_max_ps(0xffff, t, splat(-60.f));
    const Floats f = _mm512_reduce_ps(t, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
#else
    t = t > -60.f ? t : splat(-60.f);
    constexpr float rounder = 12582912.f;  // 1.5 · 2^23: adding it leaves a whole number
    const Floats whole = (t - 0.5f) + rounder;
    const Floats f = t - (whole - rounder);
#endif
    const Floats p =
        (((0.0135341679f * f + 0.0520114606f) * f + 0.2414427569f) * f + 0.6930038345f) * f + 1.0000025934f;
#if LANES == 16
    return _mm512_maskz_scalef_ps(0xffff, p, t);
#else
    typedef uint32_t Bits __attribute__((vector_size(4 * lanes)));
    return Floats(Bits(p) + (Bits(whole) << 23));
#endif
}

// The factor k in exp(-d² / 2σ²) = 2^(-k d²).
INLINE float gaussian_rate(Window window) {
    return float(0.5 * 1.4426950408889634 / (double(window.bandwidth) * window.bandwidth));
}

// A copy of some rows of an image inside a margin, so that loops need no tests for the edges.
template <typename T>
struct Tile {
    Tile(Index channels, Index width, Index top, Index bottom, Index margin, T outside)
        : top(top), bottom(bottom), left((margin + 15) / 16 * 16),
          stride(((width + 15) / 16 + 2 * left / 16) * 16 | 16),  // odd, to spread over the cache
          plane(stride * (bottom - top)), outside(outside), store(channels * plane + 16, outside),
          origin(store.data() + (-reinterpret_cast<uintptr_t>(store.data()) % 64) / sizeof(T)) {}

    T* at(Index y, Index x) { return origin + (y - top) * stride + left + x; }

    // Copies one height × width picture to a plane. NaN becomes the margin's value.
    void fill(Index channel, const T* picture, Index height, Index width, T scale) {
        const T blank = outside;
        for (Index y = std::max<Index>(top, 0); y < std::min(bottom, height); ++y) {
            const T* from = picture + y * width;
            T* to = at(y, 0) + channel * plane;
            for (Index x = 0; x < width; ++x) {
                const T value = from[x] * scale;
                to[x] = value == value ? value : blank;
            }
        }
    }

    Index top, bottom, left, stride, plane;
    T outside;
    std::vector<T> store;
    T* origin;
};
