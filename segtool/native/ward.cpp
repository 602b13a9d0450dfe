#include <algorithm>
#include <queue>
#include <tuple>
#include <utility>

#include "graphs.hpp"
#include "regions.hpp"

namespace segtool {

// Each border belongs to the one of its clusters that changed last, or else to the lower. The queue
// holds only each cluster's cheapest border. Equal costs go by age, which keeps flat areas balanced.
MergeList ward_merges(std::vector<double> means, std::vector<double> sizes, const int32_t* pairs, Index pair_count) {
    const int32_t count = int32_t(sizes.size());
    const Index dimensions = count ? means.size() / count : 0;
    std::vector<std::vector<int32_t>> around(count);
    for (Index k = 0; k < 2 * pair_count; ++k) around[pairs[k]].push_back(pairs[k ^ 1]);
    Sets sets(count);
    std::vector<int32_t> name = sets.parent, changed(count);  // changed: at which merge; `count` once absorbed
    std::vector<Index> seen(count);

    using Offer = std::tuple<double, int32_t, int32_t, int32_t>;  // cost, time, owner, other
    std::priority_queue<Offer, std::vector<Offer>, std::greater<>> queue;
    Index visit = 0;
    auto offer_cheapest = [&](int32_t a) {
        std::pair<double, int32_t> best = {0, -1};
        size_t kept = 0;
        seen[a] = ++visit;
        for (int32_t b : around[a]) {
            b = name[sets.find(b)];
            if (std::exchange(seen[b], visit) == visit) continue;
            around[a][kept++] = b;
            if (changed[b] > changed[a] || (changed[b] == changed[a] && b < a)) continue;
            double gap2 = 0;
            for (Index d = 0; d < dimensions; ++d) {
                const double gap = means[a * dimensions + d] - means[b * dimensions + d];
                gap2 += gap * gap;
            }
            const std::pair<double, int32_t> here = {gap2 * sizes[a] * sizes[b] / (sizes[a] + sizes[b]), b};
            if (best.second < 0 || here < best) best = here;
        }
        around[a].resize(kept);
        if (best.second >= 0) queue.emplace(best.first, changed[a], a, best.second);
    };
    for (int32_t a = 0; a < count; ++a) offer_cheapest(a);

    MergeList merges;
    while (!queue.empty()) {
        const auto [cost, time, a, b] = queue.top();
        queue.pop();
        if (time < changed[a]) continue;
        if (time >= changed[b]) {
            merges.pairs.insert(merges.pairs.end(), {a, b});
            merges.costs.push_back(cost);
            for (Index d = 0; d < dimensions; ++d)
                means[a * dimensions + d] += (means[b * dimensions + d] - means[a * dimensions + d]) * sizes[b] / (sizes[a] + sizes[b]);
            sizes[a] += sizes[b];
            changed[a] = int32_t(merges.costs.size()), changed[b] = count;
            name[sets.join(a, b)] = a;
            around[a].insert(around[a].end(), around[b].begin(), around[b].end());
            around[b] = std::vector<int32_t>();
        }
        offer_cheapest(a);
    }
    return merges;
}

}  // namespace segtool
