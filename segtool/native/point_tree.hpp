// A k-d tree that finds the nearest neighbours of its own points, in up to three dimensions.
#pragma once

#include <array>
#include <cstdint>

#include "kernels.hpp"

namespace segtool {

class PointTree {
public:
    static constexpr int most_axes = 3;

    PointTree(const double* points, Index count, Index dimensions);
    // Searches for the points from `start` to `stop` in the tree's own order, and fills their rows
    // of `count` neighbours, nearest first. A point is not its own neighbour.
    void search(Index start, Index stop, Index count, int32_t* indices, double* distances) const;

private:
    using Place = std::array<double, most_axes>;
    struct Member {
        Place place;
        int32_t row, leaf;
    };
    struct Node {
        Place low, high;
        int32_t start, stop, parent, second;  // the first child is the next node; a leaf's `second` is 0
    };
    struct Query;

    int32_t grow(int32_t start, int32_t stop, int32_t parent);
    void visit(int32_t node, Query&) const;

    std::vector<Member> members;
    std::vector<Node> nodes;
};

}  // namespace segtool
