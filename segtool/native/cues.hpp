// The cues of the contrast merge, and their sums over regions and along borders.
#pragma once

#include "kernels.hpp"

namespace segtool {

template <typename T>
struct Map {
    const T* values;
    Index height, width;
    Index size() const { return height * width; }
};

// The maps of the working copy. `words` holds the colour words, then the texture words.
struct Cues {
    Map<float> edges;
    const float *lightness, *weights;
    const int32_t* words;
    Index colour_words, word_count;
};

// Word counts on ever coarser grids, each height × width × word_count.
struct Surroundings {
    std::vector<Map<float>> levels;
    double reach, cell;  // of the finest, in pixels of the label map
};

// A row for each stretch of border: its two regions, then its length and each cue × length.
struct Stretches {
    std::vector<int32_t> ends;
    std::vector<double> sums;
};

// cues.cpp
void nearest_words(Planes colours, const float* pulls, const float* norms, Index count, int32_t* words);
void add_squared_gradient(Map<float> plane, float* sums);
void texture_words(Map<float> plane, const float* limits, int32_t first, int32_t* words);

// cue_graph.cpp
void sum_over_regions(Map<int32_t> leaves, const Cues& cues, double* sums);
void count_words(const Cues& cues, const int32_t* rows, const int32_t* columns, Index grid_width, float* counts);
template <typename T>
void soften(T* rows, Index count, Index stride, const T* assignment, Index words);
Stretches measure_stretches(Map<int32_t> leaves, const Cues& cues, const Surroundings& around, Index side, Index top, Index bottom);

}  // namespace segtool

// Builds a function for wide vectors too, where the loader can choose between the builds.
#if defined(__x86_64__) && defined(__GLIBC__) && __has_attribute(target_clones)
#define ALSO_WIDE __attribute__((target_clones("fma", "default")))
#else
#define ALSO_WIDE
#endif
