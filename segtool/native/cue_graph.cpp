#include <algorithm>
#include <cmath>

#include "contrast.hpp"
#include "cues.hpp"

namespace segtool {
namespace {

// The row or column of the cues that lies under each one of the label map.
std::vector<Index> under(Index count, Index cue_count) {
    std::vector<Index> places(count);
    for (Index i = 0; i < count; ++i) places[i] = Index((i + 0.5) * (double(cue_count) / count));
    return places;
}

// Sums over the pixel sides that two regions share within one square.
struct Stretch {
    int32_t low, high;
    double steps = 0, y = 0, x = 0, normal_y = 0, normal_x = 0, edge = 0;
};

// √(share of each word), interpolated between the cells of a grid.
ALSO_WIDE void root_shares(Map<float> grid, Index words, double y, double x, float* __restrict roots) {
    y = std::clamp<double>(y, 0, grid.height - 1), x = std::clamp<double>(x, 0, grid.width - 1);
    const Index row = Index(y), column = Index(x);
    const float v = float(y - row), u = float(x - column);
    const float* a = grid.values + (row * grid.width + column) * words;
    const Index right = column + 1 < grid.width ? words : 0, down = row + 1 < grid.height ? grid.width * words : 0;
    const float w0 = (1 - v) * (1 - u), w1 = (1 - v) * u, w2 = v * (1 - u), w3 = v * u;
    for (Index i = 0; i < words; ++i) roots[i] = w0 * a[i] + w1 * a[right + i] + w2 * a[down + i] + w3 * a[down + right + i];
    const float share = 2 / std::max(sum_of(words, [&](Index i) { return roots[i]; }), 1e-9f);
    for (Index i = 0; i < words; ++i) roots[i] = std::sqrt(roots[i] * share);
}

// The length, then times that: the edge, colour's contrast at each level, and texture's at the second.
void describe(const Stretch& stretch, const Cues& cues, const Surroundings& around, float* scratch, std::vector<double>& sums) {
    // The chord is a length that neither slant nor raggedness adds to; a loop has none.
    const double chord = std::sqrt(stretch.normal_y * stretch.normal_y + stretch.normal_x * stretch.normal_x);
    const double length = std::max(chord, stretch.steps / 4), reach = around.reach / std::max(chord, 1e-9);
    sums.push_back(length);
    sums.push_back((stretch.edge / stretch.steps + 0.1) * length);
    float *p = scratch, *q = scratch + cues.word_count;
    double texture = 0;
    for (size_t level = 0; level < around.levels.size(); ++level) {
        const double scale = 1 << level;
        for (const int sign : {1, -1}) {
            auto place = [&](double sum, double normal) {
                return ((sum / stretch.steps + sign * normal * reach * scale + 0.5) / around.cell - 0.5) / scale;
            };
            root_shares(around.levels[level], cues.word_count, place(stretch.y, stretch.normal_y),
                        place(stretch.x, stretch.normal_x), sign > 0 ? p : q);
        }
        sums.push_back((hellinger2(p, q, 0, cues.colour_words) + 0.003f) * length);
        if (level == 1) texture = hellinger2(p, q, cues.colour_words, cues.word_count) + 0.003f;
    }
    sums.push_back(texture * length);
}

}  // namespace

// Row `label` of `sums`, laid out as in CueGraph, gains all but the area. A run of pixels that
// share their label and their cues counts at once.
void sum_over_regions(Map<int32_t> leaves, const Cues& cues, double* sums) {
    const auto rows = under(leaves.height, cues.edges.height), columns = under(leaves.width, cues.edges.width);
    for (Index y = 0; y < leaves.height; ++y) {
        const int32_t* labels = leaves.values + y * leaves.width;
        for (Index x = 0, end = 0; x < leaves.width; x = end) {
            while (++end < leaves.width && columns[end] == columns[x] && labels[end] == labels[x]) {}
            const Index at = rows[y] * cues.edges.width + columns[x];
            const double weight = double(end - x) * cues.weights[at];
            double* sum = sums + labels[x] * (CueGraph::first_word + cues.word_count);
            sum[1] += weight * cues.lightness[at];
            sum[2] += weight * cues.edges.values[at];
            sum[CueGraph::first_word + cues.words[at]] += weight;
            sum[CueGraph::first_word + cues.words[cues.edges.size() + at]] += weight;
        }
    }
}

// Counts each pixel's words in the cell (rows[y], columns[x]) of a grid.
void count_words(const Cues& cues, const int32_t* rows, const int32_t* columns, Index grid_width, float* counts) {
    for (Index y = 0, at = 0; y < cues.edges.height; ++y)
        for (Index x = 0; x < cues.edges.width; ++x, ++at) {
            float* cell = counts + (rows[y] * grid_width + columns[x]) * cues.word_count;
            cell[cues.words[at]] += cues.weights[at];
            cell[cues.words[cues.edges.size() + at]] += cues.weights[at];
        }
}

// Multiplies the first `words` values of each row, most of which are zero, by a square matrix.
template <typename T>
void soften(T* rows, Index count, Index stride, const T* assignment, Index words) {
    std::vector<T> product(words);
    std::vector<Index> present(words + 1);
    for (T* row = rows; count--; row += stride) {
        Index found = 0;
        for (Index i = 0; i < words; ++i) present[found] = i, found += row[i] != 0;
        std::fill(product.begin(), product.end(), 0);
        for (Index k = 0; k < found; ++k) {
            const T amount = row[present[k]], *shares = assignment + present[k] * words;
            for (Index j = 0; j < words; ++j) product[j] += amount * shares[j];
        }
        std::copy(product.begin(), product.end(), row);
    }
}

template void soften(float*, Index, Index, const float*, Index);
template void soften(double*, Index, Index, const double*, Index);

// Cuts the borders along a grid of squares into stretches short enough to have a direction.
// `top` is a multiple of `side`.
Stretches measure_stretches(Map<int32_t> leaves, const Cues& cues, const Surroundings& around, Index side, Index top, Index bottom) {
    const auto rows = under(leaves.height, cues.edges.height), columns = under(leaves.width, cues.edges.width);
    auto edge = [&](Index y, Index x) { return cues.edges.values[rows[y] * cues.edges.width + columns[x]]; };
    Stretches found;
    std::vector<std::vector<Stretch>> squares(leaves.width / side + 1);
    std::vector<float> scratch(2 * cues.word_count);
    std::vector<int32_t> changes(leaves.width + 1);
    for (Index y = top; y < bottom; ++y) {
        const int32_t* row = leaves.values + y * leaves.width;
        for (int down = 0; down < 2 && y + down < leaves.height; ++down) {
            const int32_t* next = row + (down ? leaves.width : 1);
            Index count = 0;
            for (int32_t x = 0; x < leaves.width - !down; ++x) changes[count] = x, count += row[x] != next[x];
            for (Index k = 0; k < count; ++k) {
                const int32_t x = changes[k], low = std::min(row[x], next[x]), high = std::max(row[x], next[x]);
                if (!low) continue;
                auto& square = squares[x / int32_t(side)];
                const auto known = std::find_if(square.rbegin(), square.rend(), [&](const Stretch& s) { return (s.low == low) & (s.high == high); });
                Stretch& stretch = known != square.rend() ? *known : square.emplace_back(Stretch{low, high});
                stretch.steps += 1, stretch.y += y + down / 2., stretch.x += x + !down / 2.;
                (down ? stretch.normal_y : stretch.normal_x) += row[x] == low ? 1 : -1;
                stretch.edge += (edge(y, x) + edge(y + down, x + !down)) / 2;
            }
        }
        if ((y + 1) % side && y + 1 < bottom) continue;
        for (auto& square : squares) {
            for (const Stretch& stretch : square) {
                found.ends.insert(found.ends.end(), {stretch.low - 1, stretch.high - 1});
                describe(stretch, cues, around, scratch.data(), found.sums);
            }
            square.clear();
        }
    }
    return found;
}

}  // namespace segtool
