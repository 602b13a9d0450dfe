// Compiles the loops once for each instruction set. The standard headers come first, so that
// their shared inline functions are built for the baseline only.
#include "kernels.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <mutex>
#include <numeric>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#define PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define BEGIN_TARGET(isa) PRAGMA(clang attribute push(__attribute__((target(isa))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(isa) PRAGMA(GCC push_options) PRAGMA(GCC target(isa))
#define END_TARGET PRAGMA(GCC pop_options)
#endif

namespace segtool {

static std::mutex density_lock;

namespace baseline {
#define LANES 4
#include "loops/all.hpp"
}  // namespace baseline

#if defined(__x86_64__) && !defined(_WIN32)
BEGIN_TARGET("avx2,fma")
namespace avx2 {
#define LANES 8
#include "loops/all.hpp"
}  // namespace avx2
END_TARGET

BEGIN_TARGET("avx2,fma,avx512f,avx512dq,avx512bw,avx512vl")
namespace avx512 {
#define LANES 16
#include "loops/all.hpp"
}  // namespace avx512
END_TARGET
#endif

std::vector<Kernels> supported_kernels() {
    std::vector<Kernels> found;
#if defined(__x86_64__) && !defined(_WIN32)
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512vl"))
        found.push_back(avx512::kernels);
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        found.push_back(avx2::kernels);
#endif
    found.push_back(baseline::kernels);
    return found;
}

Cloud::Cloud(const float* points, const float* point_weights, Index count, Index dimensions)
    : count(count), dimensions(dimensions), stride(count + padding),
      coordinates(stride * dimensions), weights(stride), original(count) {
    for (Index i = 0; i < count; ++i) {
        columns = std::max(columns, int(points[i * dimensions]) + 1);
        bands = std::max(bands, int(points[i * dimensions + 1]) / band_height + 1);
    }
    auto cell = [&](Index i) {
        const float* point = points + i * dimensions;
        return Index(int(point[1]) / band_height) * columns + int(point[0]);
    };
    starts.assign(Index(bands) * columns + 1, 0);
    for (Index i = 0; i < count; ++i) ++starts[cell(i)];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (Index i = count; i-- > 0;) {
        const Index at = --starts[cell(i)];
        original[at] = int32_t(i);
        weights[at] = point_weights[i];
        for (Index d = 0; d < dimensions; ++d) coordinates[d * stride + at] = points[i * dimensions + d];
    }
}

}  // namespace segtool
