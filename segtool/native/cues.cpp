#include "cues.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace segtool {
namespace {

// Calls visit(index, dx, dy) with central differences; the edge pixels repeat outwards.
template <typename Visit>
void each_gradient(Map<float> plane, Visit visit) {
    const Index width = plane.width, last = width - 1;
    for (Index y = 0; y < plane.height; ++y) {
        const float* row = plane.values + y * width;
        const float *above = y ? row - width : row, *below = y + 1 < plane.height ? row + width : row;
        auto at = [&](Index x, Index left, Index right) {
            visit(y * width + x, (row[right] - row[left]) / 2, (below[x] - above[x]) / 2);
        };
        at(0, 0, std::min<Index>(1, last));
        for (Index x = 1; x < last; ++x) at(x, x - 1, x + 1);
        if (last) at(last, last - 1, last);
    }
}

ALSO_WIDE void nearest_in_blocks(Planes colours, const float* pulls, const float* norms, Index count, int32_t* words) {
    typedef float Eight __attribute__((vector_size(32), aligned(4)));
    constexpr Index vectors = 4, block = 8 * vectors;
    std::vector<float> pixels(colours.channels * block);
    for (Index start = 0; start < colours.size(); start += block) {
        const Index used = std::min(block, colours.size() - start);
        for (Index c = 0; c < colours.channels; ++c)
            std::copy_n(colours.values + c * colours.size() + start, used, &pixels[c * block]);
        const Eight* values = reinterpret_cast<const Eight*>(pixels.data());
        Eight least[vectors], best[vectors] = {};
        for (Index v = 0; v < vectors; ++v) least[v] = Eight{} + HUGE_VALF;
        for (Index word = 0; word < count; ++word) {
            Eight score[vectors] = {};
            for (Index c = 0; c < colours.channels; ++c)
                for (Index v = 0; v < vectors; ++v) score[v] += values[c * vectors + v] * pulls[word * colours.channels + c];
            for (Index v = 0; v < vectors; ++v) {
                score[v] += norms[word];
                best[v] = score[v] < least[v] ? Eight{} + float(word) : best[v];
                least[v] = score[v] < least[v] ? score[v] : least[v];
            }
        }
        float found[block];
        std::memcpy(found, best, sizeof found);
        std::copy_n(found, used, words + start);
    }
}

}  // namespace

// The word w with the least pulls[w] · colour + norms[w]: for -2c and |c|², the nearest centre c.
void nearest_words(Planes colours, const float* pulls, const float* norms, Index count, int32_t* words) {
    nearest_in_blocks(colours, pulls, norms, count, words);
}

void add_squared_gradient(Map<float> plane, float* __restrict sums) {
    each_gradient(plane, [=](Index i, float dx, float dy) { sums[i] += dx * dx + dy * dy; });
}

// `first` where it is flat; elsewhere also the gradient's size in four steps and its orientation in four.
void texture_words(Map<float> plane, const float* limits, int32_t first, int32_t* __restrict words) {
    const float a = limits[0] * limits[0], b = limits[1] * limits[1], c = limits[2] * limits[2], d = limits[3] * limits[3];
    each_gradient(plane, [=](Index i, float dx, float dy) {
        constexpr float tan_22_5 = 0.41421356f;
        const float size2 = dx * dx + dy * dy, across = std::abs(dx), down = std::abs(dy);
        const int32_t step = (size2 > a) + (size2 > b) + (size2 > c) + (size2 > d);
        const int32_t diagonal = dx * dy > 0 ? 1 : 3, steep = across < tan_22_5 * down ? 2 : diagonal;
        words[i] = first + std::max(4 * step - (down < tan_22_5 * across ? 0 : steep), 0);
    });
}

}  // namespace segtool
