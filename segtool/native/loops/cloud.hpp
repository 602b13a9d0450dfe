// Windows over a cloud of pixels. The Gaussian is cut off at 3σ in (x, y), as in Vedaldi §5.2.

constexpr int most_dimensions = 258;

// The runs of points that may lie within a radius of a position in (x, y), band by band.
struct Runs {
    Runs(const Cloud& cloud, const float* position, float radius)
        : cloud(cloud), x(position[0]), y(position[1]),
          first(int(std::max(y - radius, 0.f)) / Cloud::band_height),
          last(int(std::min((y + radius) / Cloud::band_height, cloud.bands - 1.f))) {}

    INLINE void in_band(int band, float radius2, Index& start, Index& stop) const {
        const float band_top = float(band * Cloud::band_height);
        const float dy = std::max(std::max(band_top - y, y - band_top - (Cloud::band_height - 1)), 0.f);
        const float half = std::sqrt(std::max(radius2 - dy * dy, 0.f)) + 1e-2f, edge = float(cloud.columns);
        start = cloud.run_start(band, int(std::min(std::max(x - half + 1, 0.f), edge)));
        stop = cloud.run_start(band, int(std::min(std::max(x + half + 1, 0.f), edge)));
    }

    const Cloud& cloud;
    float x, y;
    int first, last;
};

// The window's weights for the vector of points from `at`, of which those before `stop` count.
// Leaves x_j - position in `steps`.
template <bool Flat>
INLINE Floats window_weights(const Cloud& cloud, Index dimensions, const float* position, float radius2,
                             float rate, Index at, Index stop, Floats* steps) {
    for (Index d = 0; d < dimensions; ++d) steps[d] = load(cloud.axis(d) + at) - position[d];
    const Floats spatial = steps[0] * steps[0] + steps[1] * steps[1];
    Floats d2 = spatial;
    for (Index d = 2; d < dimensions; ++d) d2 += steps[d] * steps[d];
    Floats weight = lane_numbers() < int32_t(stop - at) ? load(cloud.weights.data() + at) : Floats{};
    if (!Flat) weight *= two_to_the(d2 * -rate);
    return (Flat ? d2 : spatial) <= radius2 ? weight : Floats{};
}

template <int Dimensions, bool Flat>
static void shift_each(const Cloud& cloud, Window window, const float* from, Index count, float* to, float* density) {
    const Index dimensions = Dimensions ? Dimensions : cloud.dimensions;
    const float radius = window.bandwidth * (Flat ? 1 : 3), rate = gaussian_rate(window);
    for (Index i = 0; i < count; ++i, from += dimensions, to += dimensions) {
        Floats mass = {}, moment[Dimensions ? Dimensions : most_dimensions], steps[Dimensions ? Dimensions : most_dimensions];
        for (Index d = 0; d < dimensions; ++d) moment[d] = Floats{};
        const Runs runs(cloud, from, radius);
        for (int band = runs.first; band <= runs.last; ++band) {
            Index at, stop;
            for (runs.in_band(band, radius * radius, at, stop); at < stop; at += lanes) {
                const Floats weight = window_weights<Flat>(cloud, dimensions, from, radius * radius, rate, at, stop, steps);
                mass += weight;
                for (Index d = 0; d < dimensions; ++d) moment[d] += weight * steps[d];
            }
        }
        density[i] = total(mass);
        const float scale = density[i] > 0 ? 1 / density[i] : 0;
        for (Index d = 0; d < dimensions; ++d) to[d] = from[d] + total(moment[d]) * scale;
    }
}

// One step of mean shift from each position: y ← Σ w_j x_j / Σ w_j. The density is Σ w_j.
static void shift(const Cloud& cloud, Window window, const float* from, Index count, float* to, float* density) {
    const auto each = window.flat ? (cloud.dimensions == 5 ? shift_each<5, true> : shift_each<0, true>)
                      : cloud.dimensions == 5 ? shift_each<5, false>
                      : cloud.dimensions == 3 ? shift_each<3, false>
                                              : shift_each<0, false>;
    each(cloud, window, from, count, to, density);
}

// The nearest point to each query, the first of equals. Column `dimensions` of a query bounds its d².
static void nearest(const Cloud& cloud, const float* queries, Index count, int32_t* found) {
    for (Index i = 0; i < count; ++i, queries += cloud.dimensions + 1) {
        const float bound = queries[cloud.dimensions] * 1.001f + 1e-4f;
        Floats best = splat(infinity);
        Ints winners = {};
        const Runs runs(cloud, queries, std::sqrt(bound));
        for (int band = runs.first; band <= runs.last; ++band) {
            Index at, stop;
            for (runs.in_band(band, bound, at, stop); at < stop; at += lanes) {
                Floats d2 = lane_numbers() < int32_t(stop - at) ? Floats{} : splat(infinity);
                for (Index d = 0; d < cloud.dimensions; ++d) {
                    const Floats step = load(cloud.axis(d) + at) - queries[d];
                    d2 += step * step;
                }
                winners = d2 < best ? lane_numbers() + int32_t(at) : winners;
                best = d2 < best ? d2 : best;
            }
        }
        uint64_t winner = ~uint64_t(0);  // distances are not negative, so they sort as their bits do
        const Ints bits = Ints(best);
        for (int lane = 0; lane < lanes; ++lane)
            winner = std::min(winner, uint64_t(uint32_t(bits[lane])) << 32 | uint32_t(winners[lane]));
        found[i] = cloud.original[uint32_t(winner)];
    }
}

// Σ exp(-d²_ij / 2σ²) for each pair of labels, over the given points i and the cloud's points j.
// Points sorted by label give the fewest entries.
static Entries affinity(const Cloud& cloud, Window window, const float* points, const int32_t* point_labels,
                        Index count, const int32_t* cloud_labels, Index label_count) {
    const float radius = 3 * window.bandwidth, rate = gaussian_rate(window);
    std::vector<double> sums(label_count);
    Entries entries;
    Floats steps[most_dimensions];
    for (Index i = 0; i < count; ++i, points += cloud.dimensions) {
        const Runs runs(cloud, points, radius);
        for (int band = runs.first; band <= runs.last; ++band) {
            Index at, stop;
            for (runs.in_band(band, radius * radius, at, stop); at < stop; at += lanes) {
                Floats weight = window_weights<false>(cloud, cloud.dimensions, points, radius * radius, rate, at, stop, steps);
                const Ints labels = load(cloud_labels + at);
                for (int lane = 0; any_below(Floats{}, weight); ++lane) {  // once for each label present
                    while (!(weight[lane] > 0)) ++lane;
                    const int32_t label = labels[lane];
                    if (sums[label] == 0) entries.columns.push_back(label);
                    sums[label] += total(labels == label ? weight : Floats{});
                    weight = labels == label ? Floats{} : weight;
                }
            }
        }
        if (i + 1 < count && point_labels[i + 1] == point_labels[i]) continue;
        for (size_t k = entries.rows.size(); k < entries.columns.size(); ++k) {
            entries.rows.push_back(point_labels[i]);
            entries.values.push_back(sums[entries.columns[k]]);
            sums[entries.columns[k]] = 0;
        }
    }
    return entries;
}
