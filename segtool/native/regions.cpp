#include <algorithm>
#include <functional>
#include <limits>

#include "graphs.hpp"
#include "regions.hpp"

namespace segtool {

static Index size_of(const Shape& shape) { return std::accumulate(shape.begin(), shape.end(), Index(1), std::multiplies<>()); }

static void relabel(int32_t* labels, Index size, const std::vector<int32_t>& new_labels) {
    for (Index i = 0; i < size; ++i) labels[i] = new_labels[labels[i]];
}

// Calls `visit(start, back)` for each row in turn. `back[axis]` is the distance to the row before it
// along that axis, or 0 if there is none.
template <typename Visit>
static void each_row(const Shape& shape, Visit visit) {
    const size_t outer = shape.size() - 1;
    Shape place(outer), back(outer);
    for (Index start = 0, size = size_of(shape); start < size; start += shape.back()) {
        visit(start, back);
        Index stride = shape.back();
        for (size_t axis = outer; axis-- > 0; stride *= shape[axis]) {
            if (++place[axis] < shape[axis]) {
                back[axis] = stride;
                break;
            }
            place[axis] = back[axis] = 0;
        }
    }
}

// Gives each piece that is connected through faces a label of its own, in raster order, and returns their number.
int32_t split_into_pieces(int32_t* labels, const Shape& shape) {
    Sets pieces(1);
    std::vector<int32_t> label_of = {0};  // each piece's, since the map is overwritten
    each_row(shape, [&](Index start, const Shape& back) {
        int32_t* row = labels + start;
        for (Index x = 0, width = shape.back(); x < width;) {
            const int32_t label = row[x];
            const Index first = x;
            while (x < width && row[x] == label) ++x;
            if (!label) continue;
            int32_t piece = 0, last_met = 0;
            for (const Index step : back)
                for (Index i = first; step && i < x; ++i)
                    if (row[i - step] != last_met && label_of[last_met = row[i - step]] == label)
                        piece = piece ? pieces.join(piece, last_met) : last_met;
            if (!piece) pieces.parent.push_back(piece = int32_t(label_of.size())), label_of.push_back(label);
            std::fill(row + first, row + x, piece);
        }
    });
    const int32_t count = pieces.number() - 1;
    relabel(labels, size_of(shape), pieces.parent);
    return count;
}

// The pairs of regions that touch, counted from 0 and sorted, and the area of each border.
// `faces[axis]` is the area of a face across that axis.
Borders touching_regions(const int32_t* labels, const Shape& shape, const double* faces) {
    struct Contact {
        int32_t other;
        double area;
    };
    const int32_t count = size_of(shape) ? *std::max_element(labels, labels + size_of(shape)) : 0;
    std::vector<std::vector<Contact>> contacts(count + 1);  // filed under the higher label, which has few
    auto touch = [&](int32_t a, int32_t b, double area) {
        if (a <= 0 || b <= 0) return;
        auto& known = contacts[std::max(a, b)];
        // A long list is searched at its recent end only; repeats are added up below.
        const auto last = known.rbegin() + std::min<size_t>(known.size(), 32);
        const auto found = std::find_if(known.rbegin(), last, [&](Contact c) { return c.other == std::min(a, b); });
        if (found == last) known.push_back({std::min(a, b), area});
        else found->area += area;
    };
    each_row(shape, [&](Index start, const Shape& back) {
        const int32_t* row = labels + start;
        const Index width = shape.back();
        for (Index x = 1; x < width; ++x)
            if (row[x] != row[x - 1]) touch(row[x], row[x - 1], faces[back.size()]);
        for (size_t axis = 0; axis < back.size(); ++axis)
            for (Index x = 0, step = back[axis]; step && x < width;) {
                const int32_t a = row[x], b = row[x - step];
                const Index first = x++;
                if (a == b) continue;
                while (x < width && row[x] == a && row[x - step] == b) ++x;
                touch(a, b, (x - first) * faces[axis]);
            }
    });
    std::vector<Index> ends(count + 2);
    for (const auto& known : contacts)
        for (const Contact contact : known) ++ends[contact.other + 1];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::vector<Contact> sorted(ends.back());
    for (int32_t high = 1; high <= count; ++high)
        for (const Contact contact : contacts[high]) sorted[ends[contact.other]++] = {high, contact.area};
    Borders borders;
    for (int32_t low = 1; low <= count; ++low)
        for (Index i = ends[low - 1]; i < ends[low]; ++i) {
            if (i > ends[low - 1] && sorted[i].other == sorted[i - 1].other) borders.areas.back() += sorted[i].area;
            else borders.pairs.insert(borders.pairs.end(), {low - 1, sorted[i].other - 1}), borders.areas.push_back(sorted[i].area);
        }
    return borders;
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
int32_t absorb_specks(int32_t* labels, const Shape& shape, int32_t count, Planes image, Index min_size) {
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
        each_row(shape, [&](Index start, const Shape& back) {
            const int32_t* row = labels + start;
            const Index up = back.empty() ? 0 : back.back();
            for (Index x = 0; x < image.width; ++x) {
                const int32_t here = row[x], left = row[x - (x > 0)], above = row[x - up];
                if (!(small[here] | small[left] | small[above])) continue;
                if (here != left) compare(here, left);
                if (here != above) compare(here, above);
            }
            for (size_t axis = 0; axis + 1 < back.size(); ++axis)
                for (Index x = 0; x < image.width; ++x)
                    if (const int32_t here = row[x], before = row[x - back[axis]]; (small[here] | small[before]) & (here != before))
                        compare(here, before);
        });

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
