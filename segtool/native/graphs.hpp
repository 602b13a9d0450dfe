// Loops that follow links and so cannot be vectorised: trees, trails and regions.
#pragma once

#include <numeric>

#include "kernels.hpp"

namespace segtool {

// Union-find in which a set is named by its lowest member.
struct Sets {
    explicit Sets(Index count = 0) : parent(count) { std::iota(parent.begin(), parent.end(), 0); }

    int32_t find(int32_t i) {
        while (parent[i] != i) i = parent[i] = parent[parent[i]];
        return i;
    }
    int32_t join(int32_t a, int32_t b) {
        a = find(a), b = find(b);
        return a < b ? parent[b] = a : parent[a] = b;
    }
    // Replaces `parent` by each member's set, counted from 0, and returns the number of sets.
    int32_t number() {
        int32_t count = 0;
        for (size_t i = 0; i < parent.size(); ++i) parent[i] = parent[i] == int32_t(i) ? count++ : parent[parent[i]];
        return count;
    }

    std::vector<int32_t> parent;
};

// forest.cpp
std::vector<int32_t> label_trees(const int32_t* parent, const float* length2, float limit2, Index count, int32_t* labels);
std::vector<int32_t> join_pairs(Index count, const int32_t* pairs, Index pair_count, bool* joined);
std::vector<int32_t> dendrogram(Index count, const int32_t* merges, Index merge_count);
std::vector<int32_t> gather_modes(const double* points, Index count, Index dimensions, double radius, bool chain);

// A tree of merges in which the smaller cluster hangs under the larger, so it is log(count) deep.
class MergeTree {
public:
    MergeTree(Index count, const int32_t* merges, Index merge_count);
    // The merge that first puts each of a row's `others` with its `own` leaf, or merge_count if none does.
    void meeting_steps(const int32_t* own, const int32_t* others, Index rows, Index width, int32_t* steps) const;

private:
    struct Link {
        int32_t above, step;
    };
    int32_t meeting_step(int32_t a, int32_t b) const;

    std::vector<Link> links;
    int32_t never;
};

// One step of mean shift, with a row for each path that is still going.
template <typename T>
struct Step {
    const T* from;
    T* to;
    const double* density;
    int32_t* paths;
    Index count, dimensions;
};

// Remembers the cells that mean-shift paths have passed through.
class Trails {
public:
    Trails(Index count, double cell);
    // Drops the paths that meet a trail, and files the ends of those whose step is short.
    // The others move to the front of `to` and `paths`; their number is returned.
    template <typename T>
    Index advance(const Step<T>& step, double least_step, T* ends, double* end_density);

    std::vector<int32_t> leader;

private:
    struct Slot {
        uint64_t key = 0;
        int32_t owner = -1;
    };
    Slot& slot_of(uint64_t key);
    template <typename T>
    void visit(const Step<T>& step);

    double cell;
    std::vector<Slot> slots;
    size_t filled = 0;
};

}  // namespace segtool
