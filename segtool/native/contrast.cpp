#include "contrast.hpp"

#include <algorithm>
#include <cmath>
#include <queue>
#include <unordered_map>

namespace segtool {
namespace {

// The logarithms that a merge's cost weighs, in the order of POWERS in merge/contrast.py.
class Terms {
public:
    explicit Terms(const RegionGraph& graph)
        : graph(graph), words(graph.colour_words + graph.texture_words), roots(graph.count * words) {
        for (Index region = 0; region < graph.count; ++region) refresh(region);
    }

    void refresh(Index region) {
        const double* sums = &graph.regions[region * graph.region_size()];
        const double share = 1 / sums[0];
        for (Index i = 0; i < words; ++i) roots[region * words + i] = std::sqrt(float(sums[graph.first_word + i] * share));
    }

    void of(Index border, float* terms) const {
        const Index a = graph.pairs[2 * border], b = graph.pairs[2 * border + 1];
        const double *p = &graph.regions[a * graph.region_size()], *q = &graph.regions[b * graph.region_size()];
        const double* along = &graph.borders[border * (graph.cue_count + 1)];
        float* term = terms;
        for (Index cue = 1; cue <= graph.cue_count; ++cue) *term++ = float(along[cue] / along[0]);
        const float colour = hellinger2(a, b, 0, graph.colour_words);
        *term++ = colour + 0.01f;
        *term++ = hellinger2(a, b, graph.colour_words, words) + 0.01f;
        *term++ = float(std::abs(p[1] / p[0] - q[1] / q[0]) + 2);
        const double crispness = along[1] / along[0] / (std::max(p[2] / p[0], q[2] / q[0]) + 0.05) / 8;
        *term++ = float(p[0] * q[0] / (p[0] + q[0]));
        *term++ = float(along[0]);
        *term++ = float(1 + colour * crispness * crispness);
        for (; terms < term; ++terms) *terms = std::log(*terms);
    }

private:
    float hellinger2(Index a, Index b, Index first, Index last) const {
        const float *p = &roots[a * words], *q = &roots[b * words];
        float sum = 0;
        for (Index i = first; i < last; ++i) sum += (p[i] - q[i]) * (p[i] - q[i]);
        return sum / 2;
    }

    const RegionGraph& graph;
    Index words;
    std::vector<float> roots;  // of each region's shares of the words
};

class Merger {
public:
    Merger(RegionGraph& graph, const float* weights)
        : graph(graph), weights(weights), terms(graph), scratch(graph.term_count()), neighbours(graph.count),
          priced_area(graph.count), versions(graph.border_count) {
        for (int32_t region = 0; region < graph.count; ++region) priced_area[region] = area(region);
        for (int32_t border = 0; border < graph.border_count; ++border) {
            const int32_t a = graph.pairs[2 * border], b = graph.pairs[2 * border + 1];
            neighbours[a][b] = neighbours[b][a] = border;
            offer(border);
        }
    }

    Merges run() {
        Merges merges;
        while (!queue.empty()) {
            const Offer best = queue.top();
            queue.pop();
            if (best.version != versions[best.border]) continue;
            int32_t a = graph.pairs[2 * best.border], b = graph.pairs[2 * best.border + 1];
            merges.borders.push_back(best.border);
            merges.costs.push_back(best.cost);
            ++versions[best.border];
            if (neighbours[a].size() < neighbours[b].size()) std::swap(a, b);
            absorb(a, b);
        }
        return merges;
    }

private:
    // A region with many neighbours prices them all again only once it has grown by this factor.
    // Otherwise a background that swallows M specks would cost O(M²).
    static constexpr size_t many = 64;
    static constexpr double growth = 1.05;

    struct Offer {
        float cost;
        int32_t border, version;
        bool operator<(const Offer& other) const { return cost != other.cost ? cost > other.cost : border > other.border; }
    };

    double area(int32_t region) const { return graph.regions[region * graph.region_size()]; }

    static void add_row(std::vector<double>& rows, Index size, Index to, Index from) {
        for (Index i = 0; i < size; ++i) rows[to * size + i] += rows[from * size + i];
    }

    void offer(int32_t border) {
        terms.of(border, scratch.data());
        float cost = 0;
        for (size_t i = 0; i < scratch.size(); ++i) cost += weights[i] * scratch[i];
        queue.push({cost, border, ++versions[border]});
    }

    void absorb(int32_t a, int32_t b) {
        add_row(graph.regions, graph.region_size(), a, b);
        terms.refresh(a);
        neighbours[a].erase(b);
        neighbours[b].erase(a);
        const bool price_all = neighbours[a].size() <= many || area(a) > growth * priced_area[a];
        for (const auto [other, border] : neighbours[b]) {
            neighbours[other].erase(b);
            const auto [kept, is_new] = neighbours[a].emplace(other, border);
            if (is_new) {
                neighbours[other][a] = border;
                graph.pairs[2 * border] = a, graph.pairs[2 * border + 1] = other;
            } else {
                add_row(graph.borders, graph.cue_count + 1, kept->second, border);
                ++versions[border];
            }
            if (!price_all) offer(kept->second);
        }
        Neighbours().swap(neighbours[b]);
        if (!price_all) return;
        priced_area[a] = area(a);
        for (const auto& neighbour : neighbours[a]) offer(neighbour.second);
    }

    using Neighbours = std::unordered_map<int32_t, int32_t>;  // region → the border with it

    RegionGraph& graph;
    const float* weights;
    Terms terms;
    std::vector<float> scratch;
    std::vector<Neighbours> neighbours;
    std::vector<double> priced_area;
    std::vector<int32_t> versions;  // only the latest offer for a border counts
    std::priority_queue<Offer> queue;
};

}  // namespace

std::vector<float> contrast_terms(RegionGraph graph) {
    const Terms terms(graph);
    std::vector<float> all(graph.border_count * graph.term_count());
    for (Index border = 0; border < graph.border_count; ++border) terms.of(border, &all[border * graph.term_count()]);
    return all;
}

// Unites the cheapest pair of neighbours until none is left.
Merges merge_by_contrast(RegionGraph graph, const float* weights) { return Merger(graph, weights).run(); }

}  // namespace segtool
