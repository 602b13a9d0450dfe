#include "point_tree.hpp"

#include <algorithm>
#include <cmath>

namespace segtool {

constexpr int32_t leaf_size = 32;

struct PointTree::Query {
    struct Found {
        double distance2;
        int32_t row;
    };

    double distance2(const Place& low, const Place& high) const {
        double sum = 0;
        for (int d = 0; d < most_axes; ++d) {
            const double gap = std::max(std::max(low[d] - own.place[d], own.place[d] - high[d]), 0.0);
            sum += gap * gap;
        }
        return sum;
    }
    // Whether the neighbours so far lie nearer than anything outside a box can. Constant axes are left out.
    bool is_enclosed(const Place& low, const Place& high, const Node& root) const {
        for (int d = 0; d < most_axes; ++d) {
            const double room = std::min(own.place[d] - low[d], high[d] - own.place[d]);
            if (root.low[d] < root.high[d] && room * room < reach2) return false;
        }
        return size == best.size();
    }
    void insert(Found candidate) {
        size_t at = size < best.size() ? size++ : size - 1;
        for (; at && best[at - 1].distance2 > candidate.distance2; --at) best[at] = best[at - 1];
        best[at] = candidate;
        if (size == best.size()) reach2 = best.back().distance2;
    }

    Member own;
    std::vector<Found> best;
    size_t size;
    double reach2;
};

PointTree::PointTree(const double* points, Index count, Index dimensions) : members(count) {
    for (Index i = 0; i < count; ++i) {
        std::copy_n(points + i * dimensions, dimensions, members[i].place.begin());
        members[i].row = int32_t(i);
    }
    grow(0, int32_t(count), -1);
}

// Splits at the median of the longest side, and returns the node.
int32_t PointTree::grow(int32_t start, int32_t stop, int32_t parent) {
    Node node = {members[start].place, members[start].place, start, stop, parent, 0};
    for (int32_t i = start; i < stop; ++i)
        for (int d = 0; d < most_axes; ++d)
            node.low[d] = std::min(node.low[d], members[i].place[d]), node.high[d] = std::max(node.high[d], members[i].place[d]);
    const int32_t own = int32_t(nodes.size()), middle = start + (stop - start) / 2;
    nodes.push_back(node);
    if (stop - start <= leaf_size) {
        for (int32_t i = start; i < stop; ++i) members[i].leaf = own;
        return own;
    }
    int axis = 0;
    for (int d = 1; d < most_axes; ++d)
        if (node.high[d] - node.low[d] > node.high[axis] - node.low[axis]) axis = d;
    std::nth_element(members.begin() + start, members.begin() + middle, members.begin() + stop,
                     [=](const Member& a, const Member& b) { return a.place[axis] < b.place[axis]; });
    grow(start, middle, own);
    const int32_t second = grow(middle, stop, own);
    nodes[own].second = second;
    return own;
}

void PointTree::visit(int32_t at, Query& query) const {
    const Node& node = nodes[at];
    if (node.second) {
        const double first = query.distance2(nodes[at + 1].low, nodes[at + 1].high);
        const double second = query.distance2(nodes[node.second].low, nodes[node.second].high);
        if (std::min(first, second) < query.reach2) visit(first <= second ? at + 1 : node.second, query);
        if (std::max(first, second) < query.reach2) visit(first <= second ? node.second : at + 1, query);
        return;
    }
    // Candidates are listed first, without a branch for each.
    Query::Found near[leaf_size];
    int count = 0;
    for (int32_t i = node.start; i < node.stop; ++i) {
        double sum = 0;
        for (int d = 0; d < most_axes; ++d) sum += (members[i].place[d] - query.own.place[d]) * (members[i].place[d] - query.own.place[d]);
        near[count] = {sum, members[i].row};
        count += (sum < query.reach2) & (members[i].row != query.own.row);
    }
    for (int k = 0; k < count; ++k)
        if (near[k].distance2 < query.reach2) query.insert(near[k]);
}

void PointTree::search(Index start, Index stop, Index count, int32_t* indices, double* distances) const {
    Query query = {{}, std::vector<Query::Found>(count), 0, 0};
    for (Index i = start; i < stop; ++i) {
        query.own = members[i], query.size = 0, query.reach2 = HUGE_VAL;
        int32_t at = query.own.leaf;
        visit(at, query);
        // The search climbs from the point's own leaf, and takes in the other child at each level.
        for (; at && !query.is_enclosed(nodes[at].low, nodes[at].high, nodes[0]); at = nodes[at].parent) {
            const int32_t parent = nodes[at].parent, other = at == parent + 1 ? nodes[parent].second : parent + 1;
            if (query.distance2(nodes[other].low, nodes[other].high) < query.reach2) visit(other, query);
        }
        for (Index k = 0, cell = query.own.row * count; k < count; ++k, ++cell)
            indices[cell] = query.best[k].row, distances[cell] = std::sqrt(query.best[k].distance2);
    }
}

}  // namespace segtool
