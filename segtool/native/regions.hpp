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

struct MergeList {
    std::vector<int32_t> pairs;
    std::vector<double> costs;
};

// A row of sums for each region, whose first is its size, and for each edge, whose first is its length.
struct SummedGraph {
    std::vector<double> nodes;
    Index node_width;
    std::vector<double> edges;
    Index edge_width;
    std::vector<int32_t> pairs;
};

// greedy.cpp
MergeList normalised_cut_merges(SummedGraph);
MergeList motion_merges(SummedGraph, double doubling_cost);

// ward.cpp
MergeList ward_merges(std::vector<double> means, std::vector<double> sizes, const int32_t* pairs, Index pair_count);

}  // namespace segtool
