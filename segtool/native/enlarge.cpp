#include <algorithm>
#include <cmath>

#include "contrast.hpp"

namespace segtool {
namespace {

constexpr int taps = 4;
constexpr float noise2 = 25;  // squared colour distances well below this count as equal

// The coarse pixels around a fine one, along one axis.
struct Taps {
    Taps(Index fine, Index fine_count, Index coarse_count) {
        const double at = (fine + 0.5) * coarse_count / fine_count - 0.5;
        for (int k = 0; k < taps; ++k) {
            const double tap = std::floor(at) - 1 + k;
            index[k] = std::clamp<Index>(Index(tap), 0, coarse_count - 1);
            weight[k] = float(std::exp(-(tap - at) * (tap - at) / 2));
        }
    }
    Index index[taps];
    float weight[taps];
};

}  // namespace

// Joint bilateral upsampling (Kopf et al. 2007) as a vote: each fine pixel takes the label that the
// coarse pixels near it in place and colour favour. Pixels without data take and give label 0.
void enlarge_labels(const int32_t* coarse_labels, Planes coarse, Planes fine, int32_t* labels, Index top, Index bottom) {
    std::vector<Taps> columns;
    for (Index x = 0; x < fine.width; ++x) columns.emplace_back(x, fine.width, coarse.width);
    for (Index y = top; y < bottom; ++y) {
        const Taps rows(y, fine.height, coarse.height);
        for (Index x = 0, own = y * fine.width; x < fine.width; ++x, ++own) {
            Index voters[taps * taps];
            int32_t choices[taps * taps];
            bool unanimous = true;
            for (int k = 0; k < taps * taps; ++k) {
                voters[k] = rows.index[k / taps] * coarse.width + columns[x].index[k % taps];
                choices[k] = coarse_labels[voters[k]];
                unanimous &= choices[k] == choices[0];
            }
            labels[own] = std::isnan(fine.values[own]) ? 0 : choices[0];
            if (unanimous || std::isnan(fine.values[own])) continue;

            float votes[taps * taps];
            std::fill(votes, votes + taps * taps, noise2);
            for (Index c = 0; c < fine.channels; ++c)
                for (int k = 0; k < taps * taps; ++k) {
                    const float step = coarse.values[c * coarse.size() + voters[k]] - fine.values[c * fine.size() + own];
                    votes[k] += step * step;
                }
            for (int k = 0; k < taps * taps; ++k)
                votes[k] = choices[k] ? rows.weight[k / taps] * columns[x].weight[k % taps] / (votes[k] * votes[k]) : 0;

            float most = 0;
            for (int k = 0; k < taps * taps; ++k) {
                if (votes[k] == 0) continue;
                float sum = 0;
                for (int j = 0; j < taps * taps; ++j) {
                    const bool same = choices[j] == choices[k];
                    sum += same ? votes[j] : 0;
                    votes[j] = same ? 0 : votes[j];
                }
                if (sum > most) most = sum, labels[own] = choices[k];
            }
        }
    }
}

}  // namespace segtool
