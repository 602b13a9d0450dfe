#include <algorithm>
#include <limits>

#include "graphs.hpp"

namespace segtool {

static void relabel(int32_t* labels, Index size, const std::vector<int32_t>& new_labels) {
    for (Index i = 0; i < size; ++i) labels[i] = new_labels[labels[i]];
}

// Gives each 4-connected piece a label of its own, in raster order, and returns their number.
int32_t split_into_pieces(int32_t* labels, Index height, Index width) {
    Sets pieces(1);
    std::vector<int32_t> above(width), here(width);  // the labels that were overwritten
    for (Index y = 0; y < height; ++y, here.swap(above)) {
        int32_t* row = labels + y * width;
        std::copy(row, row + width, here.begin());
        for (Index x = 0; x < width;) {
            const int32_t label = here[x];
            const Index start = x;
            int32_t piece = 0, last_met = 0;
            for (; x < width && here[x] == label; ++x)
                if (label && above[x] == label && row[x - width] != last_met) {
                    last_met = row[x - width];
                    piece = piece ? pieces.join(piece, last_met) : last_met;
                }
            if (label && !piece) pieces.parent.push_back(piece = int32_t(pieces.parent.size()));
            std::fill(row + start, row + x, piece);
        }
    }
    const int32_t count = pieces.number() - 1;
    relabel(labels, height * width, pieces.parent);
    return count;
}

// Row `label` of `sums` gains the region's area and the sum of each channel.
void add_region_sums(const int32_t* labels, Planes image, double* sums) {
    for (Index i = 0; i < image.size(); ++i) {
        double* sum = sums + labels[i] * (image.channels + 1);
        sum[0] += 1;
        for (Index c = 0; c < image.channels; ++c) sum[c + 1] += image.values[c * image.size() + i];
    }
}

// In rounds, every region below min_size joins the neighbour nearest to it in mean colour.
// A speck that touches nothing stays. Returns the number of regions left.
int32_t absorb_specks(int32_t* labels, int32_t count, Planes image, Index min_size) {
    const Index stride = image.channels + 1;
    std::vector<double> sums((count + 1) * stride);
    add_region_sums(labels, image, sums.data());
    for (;;) {
        std::vector<char> small(count + 1);
        for (int32_t a = 1; a <= count; ++a) small[a] = sums[a * stride] < min_size;
        if (std::find(small.begin(), small.end(), 1) == small.end()) return count;

        std::vector<float> gap(count + 1, std::numeric_limits<float>::infinity());
        std::vector<int32_t> choice(count + 1);
        auto compare = [&](int32_t a, int32_t b) {
            if (!a || !b) return;
            const double *p = &sums[a * stride], *q = &sums[b * stride];
            double scaled = 0;
            for (Index c = 1; c < stride; ++c) scaled += (p[c] * q[0] - q[c] * p[0]) * (p[c] * q[0] - q[c] * p[0]);
            const float d2 = float(scaled / (p[0] * q[0] * p[0] * q[0]));
            if (small[a] && d2 < gap[a]) gap[a] = d2, choice[a] = b;
            if (small[b] && d2 < gap[b]) gap[b] = d2, choice[b] = a;
        };
        for (Index y = 0; y < image.height; ++y)
            for (Index x = 0, i = y * image.width; x < image.width; ++x, ++i) {
                const int32_t here = labels[i], left = labels[i - (x > 0)], above = labels[y ? i - image.width : i];
                if (!(small[here] | small[left] | small[above])) continue;
                if (here != left) compare(here, left);
                if (here != above) compare(here, above);
            }

        Sets regions(count + 1);
        for (int32_t a = 1; a <= count; ++a)
            if (choice[a]) regions.join(a, choice[a]);
        const int32_t left = regions.number() - 1;
        if (left == count) return count;
        std::vector<double> joined((left + 1) * stride);
        for (int32_t a = 1; a <= count; ++a)
            for (Index c = 0; c < stride; ++c) joined[regions.parent[a] * stride + c] += sums[a * stride + c];
        sums.swap(joined);
        relabel(labels, image.size(), regions.parent);
        count = left;
    }
}

}  // namespace segtool
