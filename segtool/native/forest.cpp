#include <algorithm>
#include <cmath>
#include <cstring>
#include <unordered_map>

#include "graphs.hpp"

namespace segtool {

// Numbers the trees left by the links of at most limit2, in order of first member, and returns
// their roots. Sweeps of pointer jumping have no branches to mispredict, and shrink any cycle,
// which rounding can close, to a root.
std::vector<int32_t> label_trees(const int32_t* parent, const float* length2, float limit2, Index count, int32_t* labels) {
    for (int32_t i = 0; i < count; ++i) {
        const int32_t above = parent[i];
        labels[i] = length2[i] <= limit2 ? above : i;
    }
    for (int32_t moved = 1, step = -1; moved; step = -step) {
        moved = 0;
        for (Index left = count, i = step > 0 ? 0 : count - 1; left > 0; --left, i += step) {
            const int32_t above = labels[i] = labels[labels[i]];  // stored, or a cycle of two would last
            const int32_t further = labels[above];
            moved |= above ^ further;
            labels[i] = further;
        }
    }
    std::vector<int32_t> roots;  // a root that has its number holds it as ~number
    for (Index i = 0; i < count; ++i) {
        const int32_t root = labels[i];
        if (root < 0) continue;
        if (labels[root] >= 0) labels[root] = ~int32_t(roots.size()), roots.push_back(root);
        labels[i] = labels[root];
    }
    for (Index i = 0; i < count; ++i) labels[i] = ~labels[i];
    return roots;
}

// Joins the pairs in order, marks those that united two sets, and returns each item's set.
std::vector<int32_t> join_pairs(Index count, const int32_t* pairs, Index pair_count, bool* joined) {
    Sets sets(count);
    for (Index k = 0; k < pair_count; ++k) {
        joined[k] = sets.find(pairs[2 * k]) != sets.find(pairs[2 * k + 1]);
        sets.join(pairs[2 * k], pairs[2 * k + 1]);
    }
    sets.number();
    return std::move(sets.parent);
}

// The two nodes that each merge unites. Leaves are the first nodes, and merge k makes node count + k.
std::vector<int32_t> dendrogram(Index count, const int32_t* merges, Index merge_count) {
    Sets sets(count);
    std::vector<int32_t> node(sets.parent), children(2 * merge_count);
    for (Index k = 0; k < merge_count; ++k) {
        const int32_t a = sets.find(merges[2 * k]), b = sets.find(merges[2 * k + 1]);
        children[2 * k] = node[a], children[2 * k + 1] = node[b];
        node[sets.join(a, b)] = int32_t(count + k);
    }
    return children;
}

MergeTree::MergeTree(Index count, const int32_t* merges, Index merge_count) : links(count), never(int32_t(merge_count)) {
    Sets sets(count);
    std::vector<int32_t> top(sets.parent), size(count, 1);
    for (int32_t a = 0; a < count; ++a) links[a] = {a, never};
    for (Index k = 0; k < merge_count; ++k) {
        int32_t small = top[sets.find(merges[2 * k])], large = top[sets.find(merges[2 * k + 1])];
        if (size[small] > size[large]) std::swap(small, large);
        links[small] = {large, int32_t(k)}, size[large] += size[small];
        top[sets.join(small, large)] = large;
    }
}

int32_t MergeTree::meeting_step(int32_t a, int32_t b) const {
    int32_t step = 0;
    while (a != b && step < never) {
        const Link p = links[a], q = links[b];
        const int32_t first = -int32_t(p.step <= q.step);  // a mask, since a branch would be mispredicted
        step = std::min(p.step, q.step);
        a ^= (a ^ p.above) & first, b ^= (b ^ q.above) & ~first;
    }
    return step;
}

void MergeTree::meeting_steps(const int32_t* own, const int32_t* others, Index rows, Index width, int32_t* steps) const {
    for (Index row = 0, cell = 0; row < rows; ++row)
        for (Index k = 0; k < width; ++k, ++cell) steps[cell] = meeting_step(own[row], others[cell]);
}

static uint64_t mix(uint64_t key, double cell_index) {
    uint64_t bits;
    cell_index += 0.0;  // -0 and 0 are one cell
    std::memcpy(&bits, &cell_index, 8);
    key = (key ^ bits ^ (bits >> 32)) * 0x9e3779b97f4a7c15;
    return key ^ (key >> 29);
}

// In the order given, each point joins the nearest leader within the radius or becomes one.
// In a `chain`, every point can lead later ones. Returns each point's leader.
// Leaders are filed by cell on the first two axes.
std::vector<int32_t> gather_modes(const double* points, Index count, Index dimensions, double radius, bool chain) {
    std::vector<int32_t> leader(count);
    std::unordered_map<uint64_t, std::vector<int32_t>> cells;
    for (int32_t i = 0; i < count; ++i) {
        const double* point = points + i * dimensions;
        const double u = point[0] / (2 * radius), v = dimensions > 1 ? point[1] / (2 * radius) : 0;
        double best = std::nextafter(radius * radius, HUGE_VAL);
        leader[i] = i;
        for (double du : {-0.5, 0.5})
            for (double dv : {-0.5, 0.5}) {
                const auto cell = cells.find(mix(mix(1, std::floor(u + du)), std::floor(v + dv)));
                if (cell == cells.end()) continue;
                for (int32_t other : cell->second) {
                    double d2 = 0;
                    for (Index d = 0; d < dimensions; ++d) d2 += std::pow(point[d] - points[other * dimensions + d], 2);
                    if (d2 < best) best = d2, leader[i] = other;
                }
            }
        if (chain || leader[i] == i) cells[mix(mix(1, std::floor(u)), std::floor(v))].push_back(i);
    }
    return leader;
}

Trails::Trails(Index count, double cell) : leader(count), cell(cell) {
    std::iota(leader.begin(), leader.end(), 0);
    size_t size = 1 << 16;
    while (2 * size < 3 * size_t(count)) size *= 2;
    slots.resize(size);
}

Trails::Slot& Trails::slot_of(uint64_t key) {
    size_t at = key & (slots.size() - 1);
    while (slots[at].owner >= 0 && slots[at].key != key) at = (at + 1) & (slots.size() - 1);
    return slots[at];
}

// Lets each path that enters another's trail follow that one from now on.
template <typename T>
void Trails::visit(const Step<T>& step) {
    // Forgetting the older trails costs a few steps; a larger table would cost more.
    if (4 * (filled + step.count) > 3 * slots.size()) std::fill(slots.begin(), slots.end(), Slot{}), filled = 0;
    constexpr double rounding = 0x1.8p52;  // adding it leaves no room for a fraction
    const double per_cell = 1 / cell;
    std::vector<uint64_t> keys(step.count, 1);
    for (Index i = 0; i < step.count; ++i)
        for (Index d = 0; d < step.dimensions; ++d) keys[i] = mix(keys[i], step.to[i * step.dimensions + d] * per_cell + rounding);
    for (Index i = 0; i < step.count; ++i) {
        if (i + 16 < step.count) __builtin_prefetch(&slots[keys[i + 16] & (slots.size() - 1)]);
        Slot& slot = slot_of(keys[i]);
        if (slot.owner < 0) slot = {keys[i], step.paths[i]}, ++filled;
        int32_t head = slot.owner;
        while (leader[head] != head) head = leader[head] = leader[leader[head]];
        leader[step.paths[i]] = head;
    }
}

template <typename T>
Index Trails::advance(const Step<T>& step, double least_step, T* ends, double* end_density) {
    visit(step);
    Index going = 0;
    for (Index i = 0; i < step.count; ++i) {
        const int32_t path = step.paths[i];
        if (leader[path] != path) continue;
        const T *from = step.from + i * step.dimensions, *to = step.to + i * step.dimensions;
        double length2 = 0;
        for (Index d = 0; d < step.dimensions; ++d) length2 += double(to[d] - from[d]) * (to[d] - from[d]);
        T* kept = ends + path * step.dimensions;
        if (length2 > least_step * least_step) kept = step.to + going * step.dimensions, step.paths[going++] = path;
        else end_density[path] = step.density[i];
        for (Index d = 0; d < step.dimensions; ++d) kept[d] = to[d];
    }
    return going;
}

template Index Trails::advance(const Step<float>&, double, float*, double*);
template Index Trails::advance(const Step<double>&, double, double*, double*);

}  // namespace segtool
