// Parzen density on a grid: P_i = Σ_j exp(-d²_ij / 2σ²) over a box of half-width ⌈3σ / spacing⌉,
// or the count of pixels with d_ij ≤ σ for the flat window.
//
// Each pair is weighed once, by its earlier pixel, and counts for both. Weights are fixed-point
// integers, so sums do not depend on their order: flat areas tie exactly, whatever the threads.

constexpr int block_rows = 4;  // pixel rows that share each load and store of a neighbour

// A block of pixels, and a column of neighbours at one horizontal offset.
struct Pairing {
    Index channels, plane, stride;
    const float *own, *other;
    const float* head;  // head[dy] is the exponent before colour: the spatial term and the fixed-point scale
    int32_t* other_sums;
};

// The exponents for one vector of neighbours and `Rows` rows of the block, from `First`.
template <int First, int Rows>
struct Exponents {
    Floats t[Rows];
    Index row;  // of the neighbours, below the block's top
};

template <int Channels, int First, int Rows>
INLINE Exponents<First, Rows> exponents(const Pairing& p, Index row) {
    Exponents<First, Rows> found;
    found.row = row;
    for (int k = 0; k < Rows; ++k) found.t[k] = splat_from(p.head + row - First - k);
    for (Index c = 0; c < (Channels ? Channels : p.channels); ++c) {
        const Floats neighbour = load(p.other + c * p.plane + row * p.stride);
        for (int k = 0; k < Rows; ++k) {
            const Floats step = neighbour - load(p.own + c * p.plane + (First + k) * p.stride);
            found.t[k] -= step * step;
        }
    }
    return found;
}

template <bool Flat, int First, int Rows>
INLINE void add_weights(const Pairing& p, const Exponents<First, Rows>& found, Ints* own_sums) {
    Ints sum = load(p.other_sums + found.row * p.stride);
    for (int k = 0; k < Rows; ++k) {
        const Ints weight = Flat ? -(found.t[k] >= 0.f) : whole_two_to_the(found.t[k]);
        own_sums[First + k] += weight;
        sum += weight;
    }
    store(p.other_sums + found.row * p.stride, sum);
}

// Pairs each row of the block with the neighbours from `low` to `high` rows below it.
template <int Channels, bool Flat>
INLINE void weigh_column(const Pairing& p, Index low, Index high, Ints* own_sums) {
    if (high - low < 3) {
        for (Index dy = low; dy <= high; ++dy) {
            add_weights<Flat>(p, exponents<Channels, 0, 1>(p, dy), own_sums);
            add_weights<Flat>(p, exponents<Channels, 1, 1>(p, dy + 1), own_sums);
            add_weights<Flat>(p, exponents<Channels, 2, 1>(p, dy + 2), own_sums);
            add_weights<Flat>(p, exponents<Channels, 3, 1>(p, dy + 3), own_sums);
        }
        return;
    }
    // Each row's exponents are begun a step before its weights: the two make a chain of some 50
    // cycles, which is more than the processor looks ahead.
    const auto first = exponents<Channels, 0, 1>(p, low);
    const auto second = exponents<Channels, 0, 2>(p, low + 1);
    const auto third = exponents<Channels, 0, 3>(p, low + 2);
    add_weights<Flat>(p, first, own_sums);
    add_weights<Flat>(p, second, own_sums);
    auto whole = exponents<Channels, 0, 4>(p, low + 3);
    add_weights<Flat>(p, third, own_sums);
    for (Index row = low + 4; row <= high; ++row) {
        const auto next = exponents<Channels, 0, 4>(p, row);
        add_weights<Flat>(p, whole, own_sums);
        whole = next;
    }
    const auto third_last = exponents<Channels, 1, 3>(p, high + 1);
    add_weights<Flat>(p, whole, own_sums);
    const auto second_last = exponents<Channels, 2, 2>(p, high + 2);
    const auto last = exponents<Channels, 3, 1>(p, high + 3);
    add_weights<Flat>(p, third_last, own_sums);
    add_weights<Flat>(p, second_last, own_sums);
    add_weights<Flat>(p, last, own_sums);
}

// Moves a tile's sums to a slice of the density, except at pixels without data.
static void hand_over(Tile<int32_t>& sums, const Grid& grid, Planes image, Index slice, int32_t* density) {
    const std::lock_guard<std::mutex> lock(density_lock);  // other strips add to these rows too
    for (Index y = std::max<Index>(sums.top, 0); y < std::min(sums.bottom, grid.height); ++y) {
        const Index row = (slice * grid.height + y) * grid.width;
        const int32_t* from = sums.at(y, 0);
        for (Index x = 0, width = grid.width; x < width; ++x) {
            const int32_t sum = from[x];
            density[row + x] += image.values[row + x] == image.values[row + x] ? sum : 0;
        }
    }
}

template <int Channels, bool Flat>
static void density_strip(const Grid& grid, Planes image, Window window, Strip strip, int32_t* density) {
    const double sigma = window.bandwidth, radius = Flat ? sigma : 3 * sigma;
    const Index ry = grid.steps(grid.axes() - 2, radius, !Flat), rx = grid.steps(grid.axes() - 1, radius, !Flat);
    const int bits = grid.fixed_point_bits(window);
    const float rate = Flat ? 1 : gaussian_rate(window);

    // Planes for this slice's channels and, in a volume, for those of one other slice at a time.
    const bool volume = grid.axes() > 2;
    const Index top = strip.top - volume * ry, end = strip.bottom + block_rows + ry;
    Tile<float> tile(image.channels * (1 + volume), grid.width, top, end, rx, far_away);
    std::vector<float> heads((rx + 1) * (2 * ry + 1));

    for (const Grid::Slice slice : grid.around(strip.slice, radius, !Flat)) {  // this one comes first
        if (!slice.inside || slice.shift < 0) continue;
        const Index first = slice.shift ? image.channels : 0, start = (strip.slice + slice.shift) * grid.height * grid.width;
        for (Index c = 0; c < image.channels; ++c)
            tile.fill(first + c, image.values + c * image.size() + start, grid.height, grid.width, std::sqrt(rate));
        for (Index dx = 0; dx <= rx; ++dx)
            for (Index dy = -ry; dy <= ry; ++dy) {
                const double spatial = slice.distance2 + square(dy * grid.row_step) + square(dx * grid.column_step);
                heads[dx * (2 * ry + 1) + ry + dy] = float((Flat ? sigma * sigma : bits) - double(rate) * spatial);
            }

        Tile<int32_t> others(1, grid.width, top, end, rx, 0), own(1, grid.width, strip.top, strip.bottom + block_rows, 0, 0);
        for (Index y = strip.top; y < strip.bottom; y += block_rows)
            for (Index x = 0; x < grid.width; x += lanes) {
                Ints own_sums[block_rows] = {};
                for (Index dx = -rx; dx <= rx; ++dx) {
                    const Pairing pairing = {image.channels, tile.plane, tile.stride,
                                             tile.at(y, x), tile.at(y, x + dx) + first * tile.plane,
                                             &heads[std::abs(dx) * (2 * ry + 1) + ry], others.at(y, x + dx)};
                    weigh_column<Channels, Flat>(pairing, slice.shift ? -ry : dx <= 0, ry, own_sums);
                }
                for (Index k = 0; k < block_rows; ++k) add_to(own.at(y + k, x), own_sums[k] + (slice.shift ? 0 : 1 << bits));
            }
        hand_over(own, grid, image, strip.slice, density);
        hand_over(others, grid, image, strip.slice + slice.shift, density);
    }
}

// Adds the pairs that begin in the strip to `density`. Pixels without data stay at 0.
// A strip has a multiple of block_rows rows, unless it ends its slice.
static void density(const Grid& grid, Planes image, Window window, Strip strip, int32_t* density) {
    const auto add = window.flat           ? density_strip<0, true>
                     : image.channels == 3 ? density_strip<3, false>
                     : image.channels == 1 ? density_strip<1, false>
                                           : density_strip<0, false>;
    add(grid, image, window, strip, density);
}
