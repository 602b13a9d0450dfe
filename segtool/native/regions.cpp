#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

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

// The places x in [first, last) where `wanted(x)` holds. Label maps change too irregularly for a
// branch on each pixel to be predicted, so the loops below list the places that matter first.
class Places {
public:
    explicit Places(Index width) : flags(width), places(width + 1) {}

    template <typename Wanted>
    Places& where(Index first, Index last, Wanted wanted) {
        uint8_t* __restrict flag = flags.data();
        int32_t* __restrict found = places.data();
        for (Index x = first; x < last; ++x) flag[x] = wanted(x);
        Index n = 0;
        for (Index x = first; x < last; ++x) found[n] = int32_t(x), n += flag[x];
        count = n;
        return *this;
    }
    const int32_t* begin() const { return places.data(); }
    const int32_t* end() const { return places.data() + count; }

private:
    std::vector<uint8_t> flags;
    std::vector<int32_t> places;
    Index count = 0;
};

// Gives each piece that is connected through faces a label of its own, in raster order, and returns their number.
int32_t split_into_pieces(int32_t* labels, const Shape& shape) {
    const Index width = shape.back();
    Sets pieces(1);
    std::vector<int32_t> label_of = {0};  // each piece's, since the map is overwritten
    std::vector<int32_t> run_of(width), run_label(width + 1), run_piece(width + 1);
    Places places(width);
    each_row(shape, [&](Index start, const Shape& back) {
        int32_t* row = labels + start;
        int32_t runs = 0;
        run_label[0] = row[0];
        for (Index x = 1; x < width; ++x) runs += row[x] != row[x - 1], run_of[x] = runs, run_label[runs] = row[x];
        std::fill_n(run_piece.begin(), ++runs, 0);
        for (const Index step : back) {
            if (!step) continue;
            const int32_t *before = row - step, *own = label_of.data();
            if (own[before[0]] == row[0]) run_piece[0] = run_piece[0] ? pieces.join(run_piece[0], before[0]) : before[0];
            auto meets = [=](Index x) { return ((row[x] != row[x - 1]) | (before[x] != before[x - 1])) & (own[before[x]] == row[x]); };
            for (const int32_t x : places.where(1, width, meets)) {
                int32_t& piece = run_piece[run_of[x]];
                piece = piece ? pieces.join(piece, before[x]) : before[x];
            }
        }
        for (const int32_t run : places.where(0, runs, [&](Index k) { return !run_piece[k] & (run_label[k] != 0); })) {
            pieces.parent.push_back(run_piece[run] = int32_t(label_of.size()));
            label_of.push_back(run_label[run]);
        }
        for (Index x = 0; x < width; ++x) row[x] = run_piece[run_of[x]];
    });
    const int32_t count = pieces.number() - 1;
    relabel(labels, size_of(shape), pieces.parent);
    return count;
}

struct Contact {
    int32_t low, high;
    double area;
};

// A stable counting sort by one of the two labels.
static std::vector<Contact> sorted_by(int32_t Contact::* label, const std::vector<Contact>& contacts, int32_t count) {
    std::vector<Index> starts(count + 2);
    for (const Contact& contact : contacts) ++starts[contact.*label + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Contact> sorted(contacts.size());
    for (const Contact& contact : contacts) sorted[starts[contact.*label]++] = contact;
    return sorted;
}

// The pairs of regions that touch, counted from 0 and sorted, and the area of each border.
// `faces[axis]` is the area of a face across that axis.
Borders touching_regions(const int32_t* labels, const Shape& shape, const double* faces) {
    const Index width = shape.back();
    std::vector<Contact> contacts = {{0, 0, 0}};
    // Where a pair was last filed, by its hash. One that was displaced is filed again, and added up below.
    const int bits = std::clamp(int(std::log2(size_of(shape) + 1)) - 4, 4, 18);
    std::vector<uint32_t> recent(size_t(1) << bits);
    int32_t count = 0;
    auto touch = [&](int32_t a, int32_t b, double area) {
        const int32_t low = std::min(a, b), high = std::max(a, b);
        if (low <= 0) return;
        uint32_t& at = recent[(uint32_t(low) * 0x9E3779B1u + uint32_t(high) * 0x85EBCA6Bu) >> (32 - bits)];
        if ((contacts[at].low != low) | (contacts[at].high != high))
            at = uint32_t(contacts.size()), contacts.push_back({low, high, 0}), count = std::max(count, high);
        contacts[at].area += area;
    };
    Places places(width);
    each_row(shape, [&](Index start, const Shape& back) {
        const int32_t* row = labels + start;
        for (size_t axis = 0; axis <= back.size(); ++axis) {
            const bool along = axis == back.size();
            const Index step = along ? 1 : back[axis];
            for (const int32_t x : places.where(along, width, [=](Index i) { return row[i] != row[i - step]; }))
                touch(row[x], row[x - step], faces[axis]);
        }
    });
    contacts = sorted_by(&Contact::high, contacts, count);
    contacts = sorted_by(&Contact::low, contacts, count);
    Borders borders;
    for (size_t i = 1; i < contacts.size(); ++i) {
        const auto [low, high, area] = contacts[i];
        if (low == contacts[i - 1].low && high == contacts[i - 1].high) borders.areas.back() += area;
        else borders.pairs.insert(borders.pairs.end(), {low - 1, high - 1}), borders.areas.push_back(area);
    }
    return borders;
}

template <int Channels>
static void add_sums(const int32_t* labels, Planes image, double* __restrict sums) {
    const Index channels = Channels ? Channels : image.channels, size = image.size();
    for (Index i = 0; i < size; ++i) {
        double* sum = sums + labels[i] * (channels + 1);
        sum[0] += 1;
        for (Index c = 0; c < channels; ++c) sum[c + 1] += image.values[c * size + i];
    }
}

// By runs, since each addition to one sum would wait for the one before.
static void add_areas(const int32_t* labels, Planes image, double* areas) {
    for (Index i = 0, size = image.size(); i < size;) {
        const Index start = i;
        while (++i < size && labels[i] == labels[start]) {}
        areas[labels[start]] += i - start;
    }
}

// Row `label` of `sums` gains the region's area and the sum of each channel.
void add_region_sums(const int32_t* labels, Planes image, double* sums) {
    (image.channels == 3 ? add_sums<3> : image.channels ? add_sums<0> : add_areas)(labels, image, sums);
}

using Pair = std::pair<int32_t, int32_t>;

// The regions that meet where one is small, in raster order, less most repeats.
static std::vector<Pair> speck_contacts(const int32_t* labels, const Shape& shape, const char* small) {
    const Index width = shape.back();
    std::vector<Pair> contacts, found(2 * width + 1);
    Places places(width);
    each_row(shape, [&](Index start, const Shape& back) {
        const int32_t* row = labels + start;
        Index count = 0;
        auto note = [&](int32_t a, int32_t b) { found[count] = {a, b}, count += (a != b) & (a != 0) & (b != 0) & (small[a] | small[b]); };
        auto file = [&] { contacts.insert(contacts.end(), found.begin(), found.begin() + std::exchange(count, 0)); };
        const int32_t* above = row - (back.empty() ? 0 : back.back());
        note(row[0], above[0]);
        // A border that runs straight on from the pixel before has been noted there.
        auto turns = [=](Index x) { return (row[x] != row[x - 1]) | (above[x] != above[x - 1]); };
        auto is_new = [=](Index x) { return turns(x) & ((above == row) | (row[x] != above[x]) | (row[x - 1] != above[x - 1])); };
        for (const int32_t x : places.where(1, width, is_new)) note(row[x], row[x - 1]), note(row[x], above[x]);
        file();
        for (size_t axis = 0; axis + 1 < back.size(); ++axis) {
            for (Index x = 0; x < width; ++x) note(row[x], row[x - back[axis]]);
            file();
        }
    });
    return contacts;
}

// In rounds, every region below min_size joins the neighbour nearest to it in mean colour; of equals,
// the first met. A speck that touches nothing stays. Returns the number of regions left.
int32_t absorb_specks(int32_t* labels, const Shape& shape, int32_t count, Planes image, Index min_size) {
    const Index stride = image.channels + 1;
    std::vector<double> sums((count + 1) * stride);
    add_region_sums(labels, image, sums.data());
    std::vector<char> small(count + 1);
    auto find_small = [&] {
        for (int32_t a = 1; a <= count; ++a) small[a] = sums[a * stride] < min_size;
    };
    find_small();
    if (std::find(small.begin(), small.end(), 1) == small.end()) return count;

    std::vector<int32_t> region_of = Sets(count + 1).parent;
    for (std::vector<Pair> contacts = speck_contacts(labels, shape, small.data()); !contacts.empty();) {
        std::vector<float> gap(count + 1, std::numeric_limits<float>::infinity());
        std::vector<int32_t> choice(count + 1);
        for (const auto& [a, b] : contacts) {
            const double *p = &sums[a * stride], *q = &sums[b * stride];
            double scaled = 0;
            for (Index c = 1; c < stride; ++c) scaled += (p[c] * q[0] - q[c] * p[0]) * (p[c] * q[0] - q[c] * p[0]);
            const float d2 = float(scaled / (p[0] * q[0] * p[0] * q[0]));
            choice[a] += (b - choice[a]) * (d2 < gap[a]), gap[a] = std::min(gap[a], d2);
            choice[b] += (a - choice[b]) * (d2 < gap[b]), gap[b] = std::min(gap[b], d2);
        }
        Sets regions(count + 1);
        for (int32_t a = 1; a <= count; ++a)
            if (small[a] && choice[a]) regions.join(a, choice[a]);
        const int32_t left = regions.number() - 1;
        if (left == count) break;
        std::vector<double> joined((left + 1) * stride);
        for (int32_t a = 1; a <= count; ++a)
            for (Index c = 0; c < stride; ++c) joined[regions.parent[a] * stride + c] += sums[a * stride + c];
        sums.swap(joined);
        count = left;
        find_small();
        relabel(region_of.data(), region_of.size(), regions.parent);
        size_t kept = 0;
        for (const Pair& contact : contacts) {
            const int32_t a = regions.parent[contact.first], b = regions.parent[contact.second];
            contacts[kept] = {a, b}, kept += (a != b) & (small[a] | small[b]);
        }
        contacts.resize(kept);
    }
    relabel(labels, image.size(), region_of);
    return count;
}

}  // namespace segtool
