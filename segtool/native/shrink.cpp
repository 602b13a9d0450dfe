#include "shrink.hpp"

#include <algorithm>
#include <vector>

namespace segtool {
namespace {

// Summing short runs of pixels vectorises, and leaves less to the serial prefix sum.
template <int RUN>
void add_runs(const uint8_t* __restrict line, Index count, uint16_t* __restrict sums) {
    for (Index x = 0; x < count; ++x)
        for (int k = 0; k < RUN; ++k) sums[x] = uint16_t(sums[x] + line[RUN * x + k]);
}

class RowShrinker {
  public:
    RowShrinker(const BytePlane& plane, Index height, Index width, Index most_rows)
        : plane(plane),
          height(height),
          rows(std::clamp<Index>(plane.height / height, 1, most_rows)),
          run(plane.width % 4 == 0 && plane.width >= 6 * width   ? 4
              : plane.width % 2 == 0 && plane.width >= 3 * width ? 2
                                                                 : 1),
          runs(plane.width / run),
          sums(runs + 1),
          totals(runs + 1),
          edges(width + 1),
          fractions(width + 1),
          means(width) {
        for (Index x = 0; x <= width; ++x) {
            edges[x] = x * runs / width;
            fractions[x] = float(x * runs % width) / float(width);
        }
    }

    const float* row(Index y) {
        const auto add = run == 4 ? add_runs<4> : run == 2 ? add_runs<2> : add_runs<1>;
        std::fill(sums.begin(), sums.end(), uint16_t(0));
        for (Index k = 0; k < rows; ++k) {
            const Index source = (2 * (y * rows + k) + 1) * plane.height / (2 * height * rows);
            add(plane.data + source * plane.stride, runs, sums.data());
        }
        int32_t total = 0;
        for (Index x = 0; x < runs; ++x) totals[x + 1] = total += sums[x];
        const Index width = Index(means.size());
        const float scale = float(width) / float(plane.width * rows);
        float left = 0;
        for (Index x = 0; x < width; ++x) {
            const Index edge = edges[x + 1];
            const float right = float(totals[edge]) + fractions[x + 1] * sums[edge];
            means[x] = (right - left) * scale;
            left = right;
        }
        return means.data();
    }

  private:
    BytePlane plane;
    Index height, rows, run, runs;
    std::vector<uint16_t> sums;
    std::vector<int32_t> totals;
    std::vector<Index> edges;
    std::vector<float> fractions, means;
};

}  // namespace

void shrink_yuv(const BytePlane planes[3], const float* matrix, Index height, Index width, uint8_t* rgb) {
    RowShrinker luma(planes[0], height, width, 3), blue(planes[1], height, width, 2), red(planes[2], height, width, 2);
    std::vector<int32_t> levels(width);
    for (Index row = 0; row < height; ++row, rgb += 3 * width) {
        const float *y = luma.row(row), *u = blue.row(row), *v = red.row(row);
        for (int channel = 0; channel < 3; ++channel) {
            const float* m = matrix + 4 * channel;
            for (Index x = 0; x < width; ++x) {
                const float level = m[0] * y[x] + m[1] * u[x] + m[2] * v[x] + m[3] + 0.5f;
                levels[x] = int32_t(std::min(std::max(level, 0.0f), 255.0f));
            }
            for (Index x = 0; x < width; ++x) rgb[3 * x + channel] = uint8_t(levels[x]);
        }
    }
}

}  // namespace segtool
