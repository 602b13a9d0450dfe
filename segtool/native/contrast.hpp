// Merging neighbouring regions by contrast, and carrying labels to a finer grid.
#pragma once

#include "kernels.hpp"

namespace segtool {

// Regions and their shared borders, as sums that add up when regions unite.
struct CueGraph {
    static constexpr Index first_word = 3, region_terms = 6;

    Index count, border_count, cue_count, colour_words, texture_words;
    std::vector<double> regions;  // each: area, then summed over it: lightness, edges, colour words, texture words
    std::vector<int32_t> pairs;   // each border's two regions
    std::vector<double> borders;  // each: length, then each cue × length

    Index region_size() const { return first_word + colour_words + texture_words; }
    Index term_count() const { return cue_count + region_terms; }
};

struct Merges {
    std::vector<int32_t> borders;
    std::vector<float> costs;
};

// Σ term(i) for i below `count`, in eight running sums, so that it vectorises.
template <typename Term>
inline __attribute__((always_inline)) float sum_of(Index count, Term term) {
    float sums[8] = {};
    Index i = 0;
    for (; i + 8 <= count; i += 8)
        for (Index k = 0; k < 8; ++k) sums[k] += term(i + k);
    for (; i < count; ++i) sums[0] += term(i);
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

// The squared Hellinger distance, from the roots of the shares of the words in [first, last).
inline float hellinger2(const float* p, const float* q, Index first, Index last) {
    p += first, q += first;
    return sum_of(last - first, [=](Index i) { return (p[i] - q[i]) * (p[i] - q[i]); }) / 2;
}

// contrast.cpp
std::vector<float> contrast_terms(CueGraph graph);
Merges merge_by_contrast(CueGraph graph, const float* weights);

// enlarge.cpp
void enlarge_labels(const int32_t* coarse_labels, Planes coarse, Planes fine, int32_t* labels, Index top, Index bottom);

}  // namespace segtool
