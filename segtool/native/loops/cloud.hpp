// Windows over a cloud of pixels. The Gaussian is cut off at 3σ in (x, y), as in Vedaldi §5.2.

#include "nearby.hpp"

constexpr int most_dimensions = 258;
// With more points than this to pass for each of its queries, a group is slower than its queries alone.
constexpr int points_worth_sharing = 150;

struct Reach {
    explicit Reach(Window window) : radius(window.bandwidth * (window.flat ? 1 : 3)), rate(gaussian_rate(window)) {}
    float radius, rate;
};

// The window's value for each lane's x_j - position, times the point's weight.
template <bool Flat>
INLINE Floats window_weights(const Floats* steps, Index dimensions, Reach reach, Floats weight) {
    const Floats spatial = steps[0] * steps[0] + steps[1] * steps[1];
    Floats d2 = spatial;
    for (Index d = 2; d < dimensions; ++d) d2 += steps[d] * steps[d];
    if (!Flat) weight *= two_to_the(d2 * -reach.rate);
    return (Flat ? d2 : spatial) <= reach.radius * reach.radius ? weight : Floats{};
}

// The same for the vector of points from `at`, of which those before `stop` count. Fills `steps`.
template <bool Flat>
INLINE Floats run_weights(const Cloud& cloud, Index dimensions, const float* position, Reach reach, Index at,
                          Index stop, Floats* steps) {
    for (Index d = 0; d < dimensions; ++d) steps[d] = load(cloud.axis(d) + at) - position[d];
    const Floats weight = lane_numbers() < int32_t(stop - at) ? load(cloud.weights.data() + at) : Floats{};
    return window_weights<Flat>(steps, dimensions, reach, weight);
}

// One position against vectors of points.
template <int Dimensions, bool Flat>
static void shift_alone(const Cloud& cloud, Reach reach, const float* from, float* to, float* density) {
    constexpr int room = Dimensions ? Dimensions : most_dimensions;
    const Index dimensions = Dimensions ? Dimensions : cloud.dimensions;
    Floats mass = {}, moment[room], steps[room];
    for (Index d = 0; d < dimensions; ++d) moment[d] = Floats{};
    const Runs runs(cloud, Box(from), reach.radius);
    for (int band = runs.first; band <= runs.last; ++band) {
        Index at, stop;
        for (runs.in_band(band, at, stop); at < stop; at += lanes) {
            const Floats weight = run_weights<Flat>(cloud, dimensions, from, reach, at, stop, steps);
            mass += weight;
            for (Index d = 0; d < dimensions; ++d) moment[d] += weight * steps[d];
        }
    }
    *density = total(mass);
    const float scale = *density > 0 ? 1 / *density : 0;
    for (Index d = 0; d < dimensions; ++d) to[d] = from[d] + total(moment[d]) * scale;
}

// A vector of positions against one point after another.
template <int Dimensions, bool Flat>
static void shift_group(const Cloud& cloud, Reach reach, const Group& group, const float* from, float* to, float* density) {
    constexpr int room = Dimensions ? Dimensions : most_dimensions;
    const Index dimensions = Dimensions ? Dimensions : cloud.dimensions;
    const Runs runs(cloud, group.box, reach.radius);
    if (runs.points() > points_worth_sharing * group.size) {
        for (int lane = 0; lane < group.size; ++lane) {
            const Index i = group.members[lane];
            shift_alone<Dimensions, Flat>(cloud, reach, from + i * dimensions, to + i * dimensions, density + i);
        }
        return;
    }
    Floats mass = {}, position[room], moment[room], steps[room];
    for (Index d = 0; d < dimensions; ++d) position[d] = group.column(from, dimensions, d), moment[d] = Floats{};
    for (int band = runs.first; band <= runs.last; ++band) {
        Index at, stop;
        for (runs.in_band(band, at, stop); at < stop; ++at) {
            for (Index d = 0; d < dimensions; ++d) steps[d] = cloud.axis(d)[at] - position[d];
            const Floats weight = window_weights<Flat>(steps, dimensions, reach, splat(cloud.weights[at]));
            mass += weight;
            for (Index d = 0; d < dimensions; ++d) moment[d] += weight * steps[d];
        }
    }
    const Floats scale = mass > 0 ? 1 / mass : Floats{};
    for (Index d = 0; d < dimensions; ++d) {
        const Floats mean = position[d] + moment[d] * scale;
        for (int lane = 0; lane < group.size; ++lane) to[group.members[lane] * dimensions + d] = mean[lane];
    }
    const Floats masses = mass;  // indexing `mass` itself would keep it out of a register
    for (int lane = 0; lane < group.size; ++lane) density[group.members[lane]] = masses[lane];
}

// One step of mean shift from each position: y ← Σ w_j x_j / Σ w_j. The density is Σ w_j.
static void shift(const Cloud& cloud, Window window, const float* from, Index count, float* to, float* density) {
    const auto each = window.flat ? (cloud.dimensions == 5 ? shift_group<5, true> : shift_group<0, true>)
                      : cloud.dimensions == 5 ? shift_group<5, false>
                      : cloud.dimensions == 3 ? shift_group<3, false>
                                              : shift_group<0, false>;
    for (const Group& group : groups_of(from, cloud.dimensions, count)) each(cloud, Reach(window), group, from, to, density);
}

template <int Dimensions>
static void nearest_to_group(const Cloud& cloud, const Group& group, const float* queries, const float* origins, int32_t* found) {
    const Index dimensions = Dimensions ? Dimensions : cloud.dimensions;
    Floats position[Dimensions ? Dimensions : most_dimensions], best = splat(infinity), no_further = {};
    for (Index d = 0; d < dimensions; ++d) {
        position[d] = group.column(queries, dimensions, d);
        const Floats step = position[d] - group.column(origins, dimensions, d);
        no_further += step * step;
    }
    float bound = 0;
    for (int lane = 0; lane < group.size; ++lane) bound = std::max(bound, no_further[lane]);
    Ints winners = {};
    const Runs runs(cloud, group.box, std::sqrt(bound * 1.001f + 1e-4f));
    for (int band = runs.first; band <= runs.last; ++band) {
        Index at, stop;
        for (runs.in_band(band, at, stop); at < stop; ++at) {
            Floats d2 = {};
            for (Index d = 0; d < dimensions; ++d) {
                const Floats step = cloud.axis(d)[at] - position[d];
                d2 += step * step;
            }
            winners = d2 < best ? splat(int32_t(at)) : winners;
            best = best < d2 ? best : d2;
        }
    }
    const Ints chosen = winners;
    for (int lane = 0; lane < group.size; ++lane) found[group.members[lane]] = cloud.original[chosen[lane]];
}

// The nearest point to each query, the first of equals. Its origin, a point, bounds the search.
static void nearest(const Cloud& cloud, const float* queries, const float* origins, Index count, int32_t* found) {
    const auto each = cloud.dimensions == 5 ? nearest_to_group<5> : nearest_to_group<0>;
    for (const Group& group : groups_of(queries, cloud.dimensions, count)) each(cloud, group, queries, origins, found);
}

// Σ exp(-d²_ij / 2σ²) for each pair of labels, over the given points i and the cloud's points j.
// Points sorted by label give the fewest entries.
static Entries affinity(const Cloud& cloud, Window window, const float* points, const int32_t* point_labels,
                        Index count, const int32_t* cloud_labels, Index label_count) {
    const Reach reach(window);
    std::vector<double> sums(label_count);
    Entries entries;
    Floats steps[most_dimensions];
    for (Index i = 0; i < count; ++i, points += cloud.dimensions) {
        const Runs runs(cloud, Box(points), reach.radius);
        for (int band = runs.first; band <= runs.last; ++band) {
            Index at, stop;
            for (runs.in_band(band, at, stop); at < stop; at += lanes) {
                Floats weight = run_weights<false>(cloud, cloud.dimensions, points, reach, at, stop, steps);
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
