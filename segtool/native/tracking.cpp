#include "tracking.hpp"

#include <algorithm>
#include <cmath>

namespace segtool {
namespace {

// The index nearest to a place. The bounds come first, so that NaN gives 0.
int32_t nearest(float place, Index count) { return int32_t(std::min(float(count - 1), std::max(0.f, place + 0.5f))); }

// The two coarse pixels around a fine one, along one axis.
struct LinearTaps {
    LinearTaps(Index fine, Index fine_count, Index coarse_count) {
        const double at = (fine + 0.5) * coarse_count / fine_count - 0.5, first = std::floor(at);
        for (int k = 0; k < 2; ++k) index[k] = int32_t(std::clamp<Index>(Index(first) + k, 0, coarse_count - 1));
        weight[1] = float(at - first), weight[0] = float(1 - (at - first));
    }
    int32_t index[2];
    float weight[2];
};

}  // namespace

void round_flow(const float* flow, const float* carried, Index height, Index width, int64_t* sources, float* remainder, bool* entered) {
    for (Index row = 0, i = 0; row < height; ++row)
        for (Index column = 0; column < width; ++column, ++i) {
            const float x = column + flow[2 * i], y = row + flow[2 * i + 1];
            const float* guess = carried + 2 * (nearest(y, height) * width + nearest(x, width));
            const float near_x = x + guess[0], near_y = y + guess[1];
            const int32_t left = nearest(near_x, width), top = nearest(near_y, height);
            const float* error = carried + 2 * (sources[i] = top * width + left);
            entered[i] = !((near_x >= -0.5f) & (near_x < width - 0.5f) & (near_y >= -0.5f) & (near_y < height - 0.5f));
            const float whole_x = entered[i] ? std::floor(near_x + 0.5f) : left, whole_y = entered[i] ? std::floor(near_y + 0.5f) : top;
            remainder[2 * i] = std::clamp(x + error[0] - whole_x, -1.f, 1.f);
            remainder[2 * i + 1] = std::clamp(y + error[1] - whole_y, -1.f, 1.f);
        }
}

void upsample_by_vote(const int32_t* coarse_labels, RgbImage coarse, RgbImage fine, float range2, int32_t* labels) {
    std::vector<LinearTaps> columns;
    for (Index x = 0; x < fine.width; ++x) columns.emplace_back(x, fine.width, coarse.width);
    for (Index y = 0; y < fine.height; ++y) {
        const LinearTaps rows(y, fine.height, coarse.height);
        const Index above = rows.index[0] * coarse.width, below = rows.index[1] * coarse.width;
        for (Index x = 0, own = y * fine.width; x < fine.width; ++x, ++own) {
            const auto [left, right] = columns[x].index;
            const Index voters[4] = {above + left, above + right, below + left, below + right};
            const int32_t choices[4] = {coarse_labels[voters[0]], coarse_labels[voters[1]], coarse_labels[voters[2]], coarse_labels[voters[3]]};
            labels[own] = choices[0];
            if (!((choices[0] ^ choices[1]) | (choices[0] ^ choices[2]) | (choices[0] ^ choices[3]))) continue;

            float votes[4], most = 0;
            for (int k = 0; k < 4; ++k) {
                float distance2 = range2;
                for (int c = 0; c < 3; ++c) {
                    const int step = coarse.data[3 * voters[k] + c] - fine.data[3 * own + c];
                    distance2 += step * step;
                }
                votes[k] = rows.weight[k / 2] * columns[x].weight[k % 2] / (distance2 * distance2);
            }
            for (const int32_t choice : choices) {
                float support = 0;
                for (int k = 0; k < 4; ++k) support += choices[k] == choice ? votes[k] : 0;
                if (support > most) most = support, labels[own] = choice;
            }
        }
    }
}

}  // namespace segtool
