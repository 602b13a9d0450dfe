#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>

#include "regions.hpp"

namespace segtool {

static void add_row(std::vector<double>& rows, Index width, Index to, Index from) {
    for (Index c = 0; c < width; ++c) rows[to * width + c] += rows[from * width + c];
}

// `greedy_merges` of graph/agglomeration.py, with its order of ties. `price` takes the rows of two
// regions and of the edge between them.
template <typename Price>
static MergeList greedy_merges(SummedGraph graph, Price price) {
    auto& [nodes, node_width, edges, edge_width, pairs] = graph;
    const int32_t count = int32_t(nodes.size() / node_width), edge_count = int32_t(pairs.size() / 2);
    std::vector<int32_t> ends = pairs, edge_to(count, -1);
    std::vector<std::vector<int32_t>> around(count);
    std::vector<double> costs(edge_count);
    std::vector<char> gone(edge_count);

    using Offer = std::pair<double, int32_t>;
    std::priority_queue<Offer, std::vector<Offer>, std::greater<>> queue;
    auto offer = [&](int32_t edge) {
        const double *a = &graph.nodes[ends[2 * edge] * graph.node_width], *b = &graph.nodes[ends[2 * edge + 1] * graph.node_width];
        costs[edge] = price(a, b, &graph.edges[edge * graph.edge_width]);
        if (!std::isnan(costs[edge])) queue.emplace(costs[edge], edge);
    };
    for (int32_t edge = 0; edge < edge_count; ++edge) {
        around[ends[2 * edge]].push_back(edge), around[ends[2 * edge + 1]].push_back(edge);
        offer(edge);
    }

    MergeList merges;
    std::vector<int32_t> others;
    while (!queue.empty()) {
        const auto [cost, crossed] = queue.top();
        queue.pop();
        if (gone[crossed] || cost != costs[crossed]) continue;
        merges.pairs.insert(merges.pairs.end(), {pairs[2 * crossed], pairs[2 * crossed + 1]});
        merges.costs.push_back(cost);
        const int32_t a = ends[2 * crossed], b = ends[2 * crossed + 1];
        gone[crossed] = true;
        add_row(nodes, node_width, a, b);
        for (const int32_t region : {a, b})
            for (const int32_t edge : std::exchange(around[region], {})) {
                if (gone[edge]) continue;
                const int32_t other = ends[2 * edge] == region ? ends[2 * edge + 1] : ends[2 * edge];
                int32_t& kept = edge_to[other];
                if (kept < 0) {
                    kept = edge, others.push_back(other);
                    continue;
                }
                const int32_t parallel = std::max(kept, edge);
                kept = std::min(kept, edge), gone[parallel] = true;
                add_row(edges, edge_width, kept, parallel);
            }
        for (const int32_t other : others) {
            const int32_t edge = std::exchange(edge_to[other], -1);
            ends[2 * edge] = a, ends[2 * edge + 1] = other;
            around[a].push_back(edge);
            offer(edge);
        }
        others.clear();
    }
    return merges;
}

MergeList normalised_cut_merges(SummedGraph graph) {
    return greedy_merges(std::move(graph), [](const double* a, const double* b, const double* edge) {
        return -edge[0] * (1 / a[0] + 1 / b[0]);
    });
}

MergeList motion_merges(SummedGraph graph, double doubling_cost) {
    const Index width = graph.node_width;
    return greedy_merges(std::move(graph), [=](const double* a, const double* b, const double* edge) {
        double gap2 = 0;
        for (Index c = 1; c < width; ++c) gap2 += (a[c] / a[0] - b[c] / b[0]) * (a[c] / a[0] - b[c] / b[0]);
        return std::exp(edge[1] / edge[0]) * (1 + gap2 / (1 / a[0] + 1 / b[0]) / doubling_cost);
    });
}

}  // namespace segtool
