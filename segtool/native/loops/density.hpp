// Parzen density on the pixel grid: P_i = Σ_j exp(-d²_ij / 2σ²) over a square of half-width ⌈3σ⌉,
// or the count of pixels with d_ij ≤ σ for the flat window.
//
// Each pair is weighed once, by its earlier pixel, and counts for both. Weights are fixed-point
// integers, so sums do not depend on their order: flat areas tie exactly, whatever the threads.

constexpr int block_rows = 4;  // pixel rows that share each load and store of a neighbour

// Pairs one vector of neighbours with `Rows` vectors of pixels, one above the other.
// `head[-k]` is row k's exponent before colour: the spatial term and the fixed-point scale.
template <int Channels, bool Flat, int Rows>
INLINE void weigh(const Tile<float>& tile, Index channels, const float* own, const float* other,
                  const float* head, Ints* own_sums, int32_t* other_sums) {
    Floats t[Rows];
    for (int k = 0; k < Rows; ++k) t[k] = splat(head[-k]);
    for (Index c = 0; c < (Channels ? Channels : channels); ++c) {
        const Floats neighbour = load(other + c * tile.plane);
        for (int k = 0; k < Rows; ++k) {
            const Floats step = neighbour - load(own + c * tile.plane + k * tile.stride);
            t[k] -= step * step;
        }
    }
    Ints sum = {};
    for (int k = 0; k < Rows; ++k) {
        const Ints weight = Flat ? -(t[k] >= 0.f) : __builtin_convertvector(two_to_the(t[k]), Ints);
        own_sums[k] += weight;
        sum += weight;
    }
    add_to(other_sums, sum);
}

template <int Channels, bool Flat>
static void density_strip(Planes image, Window window, Index top, Index bottom, int32_t* density) {
    const double sigma = window.bandwidth, radius = Flat ? std::floor(sigma) : std::ceil(3 * sigma);
    const Index rx = Index(std::min<double>(radius, image.width - 1));
    const Index ry = Index(std::min<double>(radius, image.height - 1));
    const double largest_sum = std::min(std::pow(2.507 * sigma + 1, 2), (2. * rx + 1) * (2. * ry + 1) + 1);
    const int bits = Flat ? 0 : std::max(0, 31 - int(std::ceil(std::log2(largest_sum))));
    const float rate = Flat ? 1 : gaussian_rate(window);

    std::vector<float> heads((rx + 1) * (ry + 1));
    for (Index dx = 0; dx <= rx; ++dx)
        for (Index dy = 0; dy <= ry; ++dy)
            heads[dx * (ry + 1) + dy] = float((Flat ? sigma * sigma : bits) - double(rate) * (dx * dx + dy * dy));

    const Index end = bottom + block_rows + ry;
    Tile<float> tile(image.channels, image.width, top, end, rx, far_away);
    Tile<int32_t> sums(1, image.width, top, end, rx, 0);
    tile.fill(image.values, image.channels, image.height, image.width, std::sqrt(rate));
    for (Index y = top; y < bottom; y += block_rows) {
        const Index rows = std::min<Index>(block_rows, bottom - y);
        for (Index x = 0; x < image.width; x += lanes) {
            const float* own = tile.at(y, x);
            Ints own_sums[block_rows] = {};
            for (Index dx = -rx; dx <= rx; ++dx) {
                const float* head = &heads[std::abs(dx) * (ry + 1)];
                const float* other = own + dx;
                int32_t* other_sums = sums.at(y, x + dx);
                // Rows block_rows..ry below the block are in reach of all of it; the rest go singly.
                const Index shared_end = rows == block_rows ? std::max<Index>(ry + 1, block_rows) : block_rows;
                for (Index row = block_rows; row < shared_end; ++row)
                    weigh<Channels, Flat, block_rows>(tile, image.channels, own, other + row * tile.stride,
                                                      head + row, own_sums, other_sums + row * tile.stride);
#pragma GCC unroll 4
                for (Index k = 0; k < block_rows; ++k) {
                    if (k >= rows) break;
                    for (Index row = k + (dx <= 0); row <= k + ry; ++row) {
                        if (row == block_rows && (row = shared_end) > k + ry) break;
                        weigh<Channels, Flat, 1>(tile, image.channels, own + k * tile.stride,
                                                 other + row * tile.stride, head + row - k, own_sums + k,
                                                 other_sums + row * tile.stride);
                    }
                }
            }
            for (Index k = 0; k < block_rows; ++k)
                if (k < rows) add_to(sums.at(y + k, x), own_sums[k] + (1 << bits));
        }
    }

    const std::lock_guard<std::mutex> lock(density_lock);  // the next strip adds to these rows too
    for (Index y = top; y < std::min(bottom + ry, image.height); ++y) {
        const float* colour = image.values + y * image.width;
        const int32_t* from = sums.at(y, 0);
        int32_t* to = density + y * image.width;
        for (Index x = 0; x < image.width; ++x) {
            const int32_t sum = from[x];
            to[x] += colour[x] == colour[x] ? sum : 0;
        }
    }
}

// Adds the pairs that begin in rows [top, bottom) to `density`. Pixels without data stay at 0.
static void density(Planes image, Window window, Index top, Index bottom, int32_t* density) {
    const auto strip = window.flat           ? density_strip<0, true>
                       : image.channels == 3 ? density_strip<3, false>
                       : image.channels == 1 ? density_strip<1, false>
                                             : density_strip<0, false>;
    strip(image, window, top, bottom, density);
}
