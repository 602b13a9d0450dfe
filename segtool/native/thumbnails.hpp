// Comparing the frames of a video at a very small size, for the shot detector.
#pragma once

#include "kernels.hpp"

namespace segtool::thumbnails {

// A picture is interleaved RGB. It is compared in a grid of blocks.
constexpr int width = 48, height = 24, picture_size = width * height * 3;
constexpr int block_width = 8, block_height = 6, block_count = (width / block_width) * (height / block_height);

// What `compare` gives for each picture, pair and block of a pair; segtool/temporal/shots/distances.py names them.
constexpr int picture_terms = 5, pair_terms = 4, block_terms = 11, blend_terms = 4;

struct Box {
    Index left, top, width, height;
};

// Area-averages the same box of each RGB image.
void shrink(const uint8_t* images, Index count, Index image_height, Index image_width, Box box, uint8_t* pictures);

// Compares each picture with the one that is each lag earlier, or else with the first.
void compare(const uint8_t* pictures, Index count, const int32_t* lags, Index lag_count, float* of_pictures, float* of_pairs, float* of_blocks);

// Mean |last − first|, and the mean distance of `middle` from their average, from the range between them, and from the nearer.
void measure_blend(const uint8_t* first, const uint8_t* middle, const uint8_t* last, float* terms);

}  // namespace segtool::thumbnails
