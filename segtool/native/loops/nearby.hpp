// Finding the points of a cloud that lie near some queries, in (x, y).

struct Box {
    explicit Box(const float* point) : left(point[0]), right(point[0]), top(point[1]), bottom(point[1]) {}

    INLINE void include(const float* point) {
        left = std::min(left, point[0]), right = std::max(right, point[0]);
        top = std::min(top, point[1]), bottom = std::max(bottom, point[1]);
    }

    float left, right, top, bottom;
};

// The runs of points that may lie within a radius of a box, band by band.
struct Runs {
    Runs(const Cloud& cloud, Box box, float radius)
        : cloud(cloud), box(box), radius2(radius * radius),
          first(int(std::max(box.top - radius, 0.f)) / Cloud::band_height),
          last(int(std::min((box.bottom + radius) / Cloud::band_height, cloud.bands - 1.f))) {}

    INLINE void in_band(int band, Index& start, Index& stop) const {
        const float band_top = float(band * Cloud::band_height), band_bottom = band_top + (Cloud::band_height - 1);
        const float dy = std::max(std::max(band_top - box.bottom, box.top - band_bottom), 0.f);
        const float half = std::sqrt(std::max(radius2 - dy * dy, 0.f)) + 1e-2f, edge = float(cloud.columns);
        start = cloud.run_start(band, int(std::min(std::max(box.left - half + 1, 0.f), edge)));
        stop = cloud.run_start(band, int(std::min(std::max(box.right + half + 1, 0.f), edge)));
    }

    INLINE Index points() const {
        Index count = 0, start, stop;
        for (int band = first; band <= last; ++band) in_band(band, start, stop), count += stop - start;
        return count;
    }

    const Cloud& cloud;
    Box box;
    float radius2;
    int first, last;
};

// Queries that lie close together, one for each lane. They share one pass over the points near them.
struct Group {
    INLINE Floats column(const float* queries, Index stride, Index d) const {
        float values[lanes];
        for (int lane = 0; lane < lanes; ++lane) values[lane] = queries[members[lane < size ? lane : 0] * stride + d];
        return load(values);
    }

    Box box;
    int size = 0;
    int32_t members[lanes] = {};
};

// Sorts the queries into rows as high as a square that holds a group, and cuts those up.
static std::vector<Group> groups_of(const float* queries, Index stride, Index count) {
    if (!count) return {};
    Box all(queries);
    for (Index i = 0; i < count; ++i) all.include(queries + i * stride);
    const float width = all.right - all.left + 1, height = all.bottom - all.top + 1;
    const float side = std::max(1.f, std::round(std::sqrt(lanes * width * height / count)));
    const Index columns = Index(4 * width / side) + 1;

    std::vector<int32_t> cells(count), starts(columns * (Index(height / side) + 1) + 1), order(count);
    for (Index i = 0; i < count; ++i) {
        const float* query = queries + i * stride;
        cells[i] = int32_t(Index((query[1] - all.top) / side) * columns + Index(4 * (query[0] - all.left) / side));
        ++starts[cells[i] + 1];
    }
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (Index i = 0; i < count; ++i) order[starts[cells[i]]++] = int32_t(i);

    std::vector<Group> groups;
    for (int32_t i : order) {
        const float* query = queries + i * stride;
        if (groups.empty() || groups.back().size == lanes || std::abs(query[0] - groups.back().box.left) > 3 * side)
            groups.push_back({Box(query)});
        groups.back().box.include(query);
        groups.back().members[groups.back().size++] = i;
    }
    return groups;
}
