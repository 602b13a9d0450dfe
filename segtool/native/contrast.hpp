// Merging neighbouring regions by contrast, and carrying labels to a finer grid.
#pragma once

#include "kernels.hpp"

namespace segtool {

// Regions and their shared borders, as sums that add up when regions unite.
struct RegionGraph {
    static constexpr Index first_word = 3;

    Index count, border_count, cue_count, colour_words, texture_words;
    std::vector<double> regions;  // each: area, then summed over it: lightness, edges, colour words, texture words
    std::vector<int32_t> pairs;   // each border's two regions
    std::vector<double> borders;  // each: length, then each cue × length

    Index region_size() const { return first_word + colour_words + texture_words; }
    Index term_count() const { return cue_count + 6; }
};

struct Merges {
    std::vector<int32_t> borders;
    std::vector<float> costs;
};

// contrast.cpp
std::vector<float> contrast_terms(RegionGraph graph);
Merges merge_by_contrast(RegionGraph graph, const float* weights);

// enlarge.cpp
void enlarge_labels(const int32_t* coarse_labels, Planes coarse, Planes fine, int32_t* labels, Index top, Index bottom);

}  // namespace segtool
