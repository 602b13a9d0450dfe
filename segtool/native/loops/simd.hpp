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
INLINE void store(int32_t* at, Ints x) { *reinterpret_cast<UnalignedInts*>(at) = x; }
INLINE void add_to(int32_t* at, Ints x) { *reinterpret_cast<UnalignedInts*>(at) += x; }
INLINE Floats splat(float x) { return x - Floats{}; }
INLINE Ints splat(int32_t x) { return x - Ints{}; }

// One load. From plain code, GCC would pass a sliding window's values from register to register.
INLINE Floats splat_from(const float* at) {
#if LANES == 8
    return _mm256_broadcast_ss(at);
#else
    return splat(*at);
#endif
}

INLINE Floats at_least(Floats x, float least) {
#if LANES == 16
    return _mm512_maskz_max_ps(0xffff, x, splat(least));
#elif LANES == 8
    return _mm256_max_ps(x, splat(least));
#else
    return x > least ? x : splat(least);
#endif
}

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

// scale · 2^f for 0 ≤ f ≤ 1, to a relative 3e-6: a minimax polynomial.
INLINE Floats two_to_the_fraction(Floats f, float scale) {
    const Floats high = (0.0135341679f * scale * f + 0.0520114606f * scale) * f + 0.2414427569f * scale;
    return (high * f + 0.6930038345f * scale) * f + 1.0000025934f * scale;
}

// Stops falling at 2^-60, short of the slow denormal numbers.
INLINE Floats two_to_the(Floats t) {
    t = at_least(t, -60);
#if LANES == 16
    const Floats f = _mm512_reduce_ps(t, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
    return _mm512_maskz_scalef_ps(0xffff, two_to_the_fraction(f, 1), t);
#else
    typedef uint32_t Bits __attribute__((vector_size(4 * lanes)));
    constexpr float rounder = 12582912.f;  // 1.5 · 2^23: adding it leaves a whole number
    const Floats whole = (t - 0.5f) + rounder;
    return Floats(Bits(two_to_the_fraction(t - (whole - rounder), 1)) + (Bits(whole) << 23));
#endif
}

// two_to_the(t) for t ≥ least, and 0 below.
INLINE Floats two_to_the_above(Floats t, float least) {
#if LANES == 16  // masked lanes cannot become denormal, so t needs no bound
    const Floats f = _mm512_reduce_ps(t, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
    return _mm512_maskz_scalef_ps(_mm512_cmp_ps_mask(t, splat(least), _CMP_GE_OQ), two_to_the_fraction(f, 1), t);
#else
    return t >= least ? two_to_the(t) : Floats{};
#endif
}

// ⌊two_to_the(t)⌋, for t ≤ 30.
INLINE Ints whole_two_to_the(Floats t) {
#if LANES == 8  // a shift by 32 or more gives 0 here, so t needs no bound
    const Floats whole = _mm256_floor_ps(t);
    const __m256i shift = _mm256_sub_epi32(_mm256_set1_epi32(30), _mm256_cvttps_epi32(whole));
    return Ints(_mm256_srlv_epi32(_mm256_cvttps_epi32(two_to_the_fraction(t - whole, 1 << 30)), shift));
#else
    return __builtin_convertvector(two_to_the(t), Ints);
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
