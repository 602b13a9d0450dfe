#include "contrast.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

namespace segtool {
namespace {

// For positive, normal numbers, to 2e-7. It has no branch and no call, so that a loop of it vectorises.
inline float quick_log(float x) {
    int32_t bits;
    std::memcpy(&bits, &x, sizeof x);
    const int32_t exponent = (bits - 0x3f3504f3) >> 23;  // which leaves a mantissa from √½ to √2
    bits -= exponent * (1 << 23);
    std::memcpy(&x, &bits, sizeof x);
    const float z = (x - 1) / (x + 1), z2 = z * z;
    return float(exponent) * 0.69314718f + z * (2 + z2 * (2.f / 3 + z2 * (2.f / 5 + z2 * (2.f / 7))));
}

// The logarithms that a merge's cost weighs, in the order of WEIGHTS in merge/contrast.py.
class Terms {
public:
    explicit Terms(const CueGraph& graph)
        : graph(graph), words(graph.colour_words + graph.texture_words), roots(graph.count * words),
          lightness(graph.count), roughness(graph.count) {
        for (Index region = 0; region < graph.count; ++region) refresh(region);
    }

    void refresh(Index region) {
        const double* sums = &graph.regions[region * graph.region_size()];
        const double share = 1 / sums[0];
        lightness[region] = float(sums[1] * share), roughness[region] = float(sums[2] * share);
        for (Index i = 0; i < words; ++i) roots[region * words + i] = std::sqrt(float(sums[graph.first_word + i] * share));
    }

    // The first graph.cue_count terms, which only a change of the border itself alters.
    void of_border(Index border, float* terms) const {
        const double* along = &graph.borders[border * (graph.cue_count + 1)];
        for (Index cue = 0; cue < graph.cue_count; ++cue) terms[cue] = std::log(float(along[cue + 1] / along[0]));
    }

    // The other CueGraph::region_terms.
    void of_regions(Index border, float* terms) const {
        const Index a = graph.pairs[2 * border], b = graph.pairs[2 * border + 1];
        const double *p = &graph.regions[a * graph.region_size()], *q = &graph.regions[b * graph.region_size()];
        const double* along = &graph.borders[border * (graph.cue_count + 1)];
        const float colour = hellinger2(&roots[a * words], &roots[b * words], 0, graph.colour_words);
        const double sharpness = along[1] / (along[0] * (std::max(roughness[a], roughness[b]) + 0.05) * 8);
        float logs[8] = {colour + 0.01f,
                         hellinger2(&roots[a * words], &roots[b * words], graph.colour_words, words) + 0.01f,
                         std::abs(lightness[a] - lightness[b]) + 2,
                         float(p[0] * q[0] / (p[0] + q[0])),
                         float(along[0]),
                         float(1 + colour * sharpness * sharpness),
                         1, 1};
#pragma GCC unroll 1
        for (float& x : logs) x = quick_log(x);
        std::copy_n(logs, CueGraph::region_terms, terms);
    }

private:
    const CueGraph& graph;
    Index words;
    std::vector<float> roots;  // of each region's shares of the words
    std::vector<float> lightness, roughness;  // each region's means
};

// A heap of borders by cost, then by number, in which a border's cost can change.
class Queue {
public:
    struct Entry {
        float cost;
        int32_t border;
        bool operator<(const Entry& other) const { return (cost < other.cost) | ((cost == other.cost) & (border < other.border)); }
    };

    explicit Queue(Index count) : places(count, -1) {}
    bool empty() const { return heap.empty(); }
    Entry top() const { return heap[0]; }
    bool holds(int32_t border) const { return places[border] >= 0; }

    void set(int32_t border, float cost) {
        if (!holds(border)) places[border] = int32_t(heap.size()), heap.emplace_back();
        settle(places[border], {cost, border});
    }

    void remove(int32_t border) {
        const Entry last = heap.back();
        heap.pop_back();
        if (last.border != border) settle(places[border], last);
        places[border] = -1;
    }

private:
    void settle(size_t at, Entry entry) {
        for (; at && entry < heap[(at - 1) / 2]; at = (at - 1) / 2) put(at, heap[(at - 1) / 2]);
        for (size_t child; (child = 2 * at + 1) < heap.size(); at = child) {
            child += child + 1 < heap.size() && heap[child + 1] < heap[child];
            if (!(heap[child] < entry)) break;
            put(at, heap[child]);
        }
        put(at, entry);
    }
    void put(size_t at, Entry entry) { heap[at] = entry, places[entry.border] = int32_t(at); }

    std::vector<Entry> heap;
    std::vector<int32_t> places;
};

class Merger {
public:
    Merger(CueGraph& graph, const float* weights)
        : graph(graph), weights(weights), terms(graph), scratch(graph.term_count()), borders_of(graph.count),
          degree(graph.count), priced_area(graph.count), border_cost(graph.border_count), queue(graph.border_count) {
        for (const int32_t region : graph.pairs) ++degree[region];
        for (int32_t region = 0; region < graph.count; ++region) {
            priced_area[region] = area(region);
            borders_of[region].reserve(2 * degree[region]);
        }
        for (int32_t border = 0; border < graph.border_count; ++border) {
            for (const int end : {0, 1}) borders_of[graph.pairs[2 * border + end]].push_back(border);
            price_border(border);
            price(border);
        }
    }

    Merges run() {
        Merges merges;
        while (!queue.empty()) {
            const auto [cost, border] = queue.top();
            queue.remove(border);
            merges.borders.push_back(border);
            merges.costs.push_back(cost);
            int32_t a = graph.pairs[2 * border], b = graph.pairs[2 * border + 1];
            if (degree[a] < degree[b]) std::swap(a, b);
            absorb(a, b);
        }
        return merges;
    }

private:
    // A region with many neighbours recomputes all their costs only once it has grown by this factor.
    // Otherwise a background that swallows M specks would cost O(M²).
    static constexpr int32_t many = 64;
    static constexpr double growth = 1.05;

    double area(int32_t region) const { return graph.regions[region * graph.region_size()]; }
    int32_t across(int32_t border, int32_t region) const { return graph.pairs[2 * border] ^ graph.pairs[2 * border + 1] ^ region; }

    static void add_row(std::vector<double>& rows, Index size, Index to, Index from) {
        for (Index i = 0; i < size; ++i) rows[to * size + i] += rows[from * size + i];
    }

    void price_border(int32_t border) {
        terms.of_border(border, scratch.data());
        float cost = 0;
        for (Index i = 0; i < graph.cue_count; ++i) cost += weights[i] * scratch[i];
        border_cost[border] = cost;
    }

    void price(int32_t border) {
        terms.of_regions(border, scratch.data());
        float cost = border_cost[border];
        for (Index i = 0; i < CueGraph::region_terms; ++i) cost += weights[graph.cue_count + i] * scratch[i];
        queue.set(border, cost);
    }

    // The border between two regions, or -1. It moves to the front, where the next search ends soon.
    int32_t between(int32_t a, int32_t b) {
        if (borders_of[b].size() < borders_of[a].size()) std::swap(a, b);
        for (int32_t& border : borders_of[a])
            if (across(border, a) == b && queue.holds(border)) return std::swap(border, borders_of[a][0]), borders_of[a][0];
        return -1;
    }

    void absorb(int32_t a, int32_t b) {
        add_row(graph.regions, graph.region_size(), a, b);
        terms.refresh(a);
        const bool price_all = --degree[a] <= many || area(a) > growth * priced_area[a];
        for (const int32_t border : std::exchange(borders_of[b], {})) {
            if (!queue.holds(border)) continue;
            const int32_t other = across(border, b);
            int32_t kept = between(a, other);
            if (kept < 0) {
                borders_of[a].push_back(kept = border), ++degree[a];
                graph.pairs[2 * border] = a, graph.pairs[2 * border + 1] = other;
            } else {
                add_row(graph.borders, graph.cue_count + 1, kept, border);
                price_border(kept);
                queue.remove(border), --degree[other];
            }
            if (!price_all) price(kept);
        }
        if (!price_all) return;
        priced_area[a] = area(a);
        auto& own = borders_of[a];
        own.erase(std::remove_if(own.begin(), own.end(), [&](int32_t border) { return !queue.holds(border); }), own.end());
        for (const int32_t border : own) price(border);
    }

    CueGraph& graph;
    const float* weights;
    Terms terms;
    std::vector<float> scratch;
    std::vector<std::vector<int32_t>> borders_of;  // of which those that left the queue are gone
    std::vector<int32_t> degree;
    std::vector<double> priced_area;
    std::vector<float> border_cost;
    Queue queue;
};

}  // namespace

std::vector<float> contrast_terms(CueGraph graph) {
    const Terms terms(graph);
    std::vector<float> all(graph.border_count * graph.term_count());
    for (Index border = 0; border < graph.border_count; ++border) {
        terms.of_border(border, &all[border * graph.term_count()]);
        terms.of_regions(border, &all[border * graph.term_count() + graph.cue_count]);
    }
    return all;
}

// Unites the cheapest pair of neighbours until none is left.
Merges merge_by_contrast(CueGraph graph, const float* weights) { return Merger(graph, weights).run(); }

}  // namespace segtool
