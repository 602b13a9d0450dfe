// Label maps with any number of axes, in which 0 means no data. They are changed in place.
#pragma once

#include "kernels.hpp"

namespace segtool {

using Shape = std::vector<Index>;

struct Borders {
    std::vector<int32_t> pairs;
    std::vector<double> areas;
};

int32_t split_into_pieces(int32_t* labels, const Shape&);
int32_t absorb_specks(int32_t* labels, const Shape&, int32_t count, Planes image, Index min_size);
void add_region_sums(const int32_t* labels, Planes image, double* sums);
Borders touching_regions(const int32_t* labels, const Shape&, const double* faces);

struct WardMerges {
    std::vector<int32_t> pairs;
    std::vector<double> costs;
};

// ward.cpp
WardMerges ward_merges(std::vector<double> means, std::vector<double> sizes, const int32_t* pairs, Index pair_count);

}  // namespace segtool
