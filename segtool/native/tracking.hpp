// Loops over each frame of a video whose segments are tracked.
#pragma once

#include <cstdint>

#include "kernels.hpp"

namespace segtool {

// Three interleaved channels.
struct RgbImage {
    const uint8_t* data;
    Index height, width;
};

// Rounds a backward flow to the flat index of each pixel's source. `flow`, `carried` and `remainder`
// hold x and y for each pixel; `carried` is the last frame's `remainder`.
void round_flow(const float* flow, const float* carried, Index height, Index width, int64_t* sources, float* remainder, bool* entered);

// Each fine pixel takes the label that the four coarse pixels around it favour, by their bilinear
// weights over (range2 + the squared distance in colour)².
void upsample_by_vote(const int32_t* coarse_labels, RgbImage coarse, RgbImage fine, float range2, int32_t* labels);

}  // namespace segtool
