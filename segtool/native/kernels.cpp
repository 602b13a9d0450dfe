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

static double square(double x) { return x * x; }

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

Grid::Grid(std::vector<Index> lengths, std::vector<double> step_sizes)
    : shape(std::move(lengths)), spacing(std::move(step_sizes)), height(shape[axes() - 2]), width(shape.back()),
      row_step(spacing[axes() - 2]), column_step(spacing.back()),
      near_radius((axes() == 2 ? 10 : axes() == 3 ? 5 : 3) * *std::min_element(spacing.begin(), spacing.end())),
      first_far2(std::numeric_limits<float>::infinity()) {
    const std::vector<Slice> slices = around(0, near_radius);
    const int ry = int(near_radius / row_step) + 1, rx = int(near_radius / column_step) + 1;
    for (int k = 0; k < int(slices.size()); ++k)
        for (int dy = -ry; dy <= ry; ++dy)
            for (int dx = -rx; dx <= rx; ++dx) {
                const double distance2 = slices[k].distance2 + square(dy * row_step) + square(dx * column_step);
                if (distance2 > square(near_radius)) first_far2 = std::min(first_far2, float(distance2));
                else if (distance2 > 0) near.push_back({k, dy, dx, float(distance2)});
            }
    for (size_t axis = 0; axis + 2 < axes(); ++axis)
        first_far2 = std::min(first_far2, float(square((std::floor(near_radius / spacing[axis]) + 1) * spacing[axis])));
    std::stable_sort(near.begin(), near.end(), [](Offset a, Offset b) { return a.distance2 < b.distance2; });
}

Index Grid::steps(size_t axis, double radius, bool round_up) const {
    const double count = radius / spacing[axis];
    return Index(std::min<double>(round_up ? std::ceil(count) : count, shape[axis] - 1));
}

int Grid::fixed_point_bits(Window window) const {
    double integral = 1, count = 1;
    for (size_t axis = 0; axis < axes(); ++axis) {
        integral *= 2.507 * window.bandwidth / spacing[axis] + 1;
        count *= 2. * steps(axis, 3. * window.bandwidth, true) + 1;
    }
    return window.flat ? 0 : std::max(0, 31 - int(std::ceil(std::log2(std::min(integral, count + 1)))));
}

std::vector<Grid::Slice> Grid::around(Index slice, double radius, bool round_up) const {
    std::vector<Slice> found = {{0, 0, true}};
    Index stride = 1;
    for (size_t axis = axes() - 2; axis-- > 0; stride *= shape[axis]) {
        const Index place = slice / stride % shape[axis], most = steps(axis, radius, round_up);
        std::vector<Slice> wider;
        for (Index step = -most; step <= most; ++step)
            for (const Slice& each : found)
                wider.push_back({each.shift + step * stride, each.distance2 + square(step * spacing[axis]),
                                 each.inside && 0 <= place + step && place + step < shape[axis]});
        found.swap(wider);
    }
    std::stable_sort(found.begin(), found.end(), [](Slice a, Slice b) { return a.distance2 < b.distance2; });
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
