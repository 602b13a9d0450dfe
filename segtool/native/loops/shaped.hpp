// A cloud of pixels whose kernels each have a covariance of their own (Ozertem §2.2).

// A vector of positions against one kernel after another.
template <int Dimensions>
struct Probe {
    static constexpr int room = Dimensions ? Dimensions : Shapes::most_dimensions;

    INLINE Probe(const Cloud& cloud, Shapes shapes, const Group& group, const float* positions)
        : cloud(cloud), shapes(shapes) {
        for (Index d = 0; d < dimensions(); ++d) position[d] = group.column(positions, dimensions(), d);
    }

    INLINE Index dimensions() const { return Dimensions ? Dimensions : cloud.dimensions; }

    // Whether the kernel on point `at` reaches any of the positions. Sets the last three members.
    INLINE bool feels(Index at) {
        const Index n = dimensions();
        precision = shapes.precisions + cloud.original[at] * n * n;
        Floats steps[room], d2 = {};
        for (Index d = 0; d < n; ++d) steps[d] = cloud.axis(d)[at] - position[d];
        for (Index d = 0; d < n; ++d) {
            pull[d] = precision[d * n] * steps[0];
            for (Index e = 1; e < n; ++e) pull[d] += precision[d * n + e] * steps[e];
            d2 += pull[d] * steps[d];
        }
        if (!any_below(d2, splat(shapes.limit2))) return false;
        weight = shapes.flat ? splat(1.f) : two_to_the(d2 * -gaussian_rate({1, false}));
        weight = d2 < shapes.limit2 ? weight * cloud.weights[at] : Floats{};
        return true;
    }

    const Cloud& cloud;
    Shapes shapes;
    Floats position[room];
    const float* precision = nullptr;  // Σ⁻¹
    Floats pull[room];                 // Σ⁻¹ (x - position)
    Floats weight = {};
};

template <int Dimensions>
static void moments_of_group(const Cloud& cloud, Shapes shapes, const Group& group, const float* positions, float* sums) {
    Probe<Dimensions> probe(cloud, shapes, group, positions);
    constexpr int room = Probe<Dimensions>::room;
    const Index n = probe.dimensions(), columns = 1 + n + n * (n + 1) / 2;
    Floats totals[1 + room + room * (room + 1) / 2];
    for (Index k = 0; k < columns; ++k) totals[k] = Floats{};
    const Runs runs(cloud, group.box, shapes.radius);
    for (int band = runs.first; band <= runs.last; ++band) {
        Index at, stop;
        for (runs.in_band(band, at, stop); at < stop; ++at) {
            if (!probe.feels(at)) continue;
            totals[0] += probe.weight;
            for (Index d = 0, k = 1 + n; d < n; ++d) {
                totals[1 + d] += probe.weight * probe.pull[d];
                for (Index e = 0; e <= d; ++e) totals[k++] += probe.weight * probe.precision[d * n + e];
            }
        }
    }
    for (Index k = 0; k < columns; ++k) {
        const Floats total = totals[k];
        for (int lane = 0; lane < group.size; ++lane) sums[group.members[lane] * columns + k] += total[lane];
    }
}

// Adds to each position's row of `sums`: Σ k_j, Σ k_j Σ_j⁻¹ (x_j - position), and the lower triangle of Σ k_j Σ_j⁻¹.
static void shaped_moments(const Cloud& cloud, Shapes shapes, const float* positions, Index count, float* sums) {
    const auto each = cloud.dimensions == 5 ? moments_of_group<5> : cloud.dimensions == 3 ? moments_of_group<3> : moments_of_group<0>;
    for (const Group& group : groups_of(positions, cloud.dimensions, count)) each(cloud, shapes, group, positions, sums);
}

// For each position, Σ k_j over the points of each label. Rows of the entries are positions, and columns labels.
template <int Dimensions>
static void label_sums_of_group(const Cloud& cloud, Shapes shapes, const Group& group, const float* positions,
                                const int32_t* labels, Entries& entries) {
    Probe<Dimensions> probe(cloud, shapes, group, positions);
    std::vector<int32_t> met;
    std::vector<float> sums;
    const Runs runs(cloud, group.box, shapes.radius);
    for (int band = runs.first; band <= runs.last; ++band) {
        Index at, stop;
        for (runs.in_band(band, at, stop); at < stop; ++at) {
            if (!probe.feels(at)) continue;
            const size_t slot = std::find(met.begin(), met.end(), labels[cloud.original[at]]) - met.begin();
            if (slot == met.size()) met.push_back(labels[cloud.original[at]]), sums.resize(sums.size() + lanes);
            *reinterpret_cast<UnalignedFloats*>(&sums[slot * lanes]) += probe.weight;
        }
    }
    for (size_t k = 0; k < sums.size(); ++k)
        if (int(k % lanes) < group.size && sums[k] > 0) {
            entries.rows.push_back(group.members[k % lanes]);
            entries.columns.push_back(met[k / lanes]);
            entries.values.push_back(sums[k]);
        }
}

static Entries shaped_label_sums(const Cloud& cloud, Shapes shapes, const float* positions, Index count, const int32_t* labels) {
    const auto each = cloud.dimensions == 5 ? label_sums_of_group<5> : label_sums_of_group<0>;
    Entries entries;
    for (const Group& group : groups_of(positions, cloud.dimensions, count)) each(cloud, shapes, group, positions, labels, entries);
    return entries;
}
