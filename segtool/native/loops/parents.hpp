// Quick shift's links on a grid: parent(i) = argmin d_ij over the j with P_j > P_i, within a reach.
// Of two equally dense pixels the earlier counts as denser.
//
// The grid's near offsets are searched for a vector of pixels at once; the rest, pixel by pixel.

// Improves one pixel's link within one slice, row by row outwards, until no nearer parent is possible.
static void search_far(const Grid& grid, Planes image, const int32_t* density, double half_width, Index own, Index y, Index x,
                       Grid::Slice slice, float& best, int32_t& parent) {
    const Floats lane_offsets = __builtin_convertvector(lane_numbers(), Floats);
    const float column_step = float(grid.column_step), widest = float(grid.steps(grid.axes() - 1, half_width));
    for (Index turn = 0, turns = 2 * grid.steps(grid.axes() - 2, half_width); turn <= turns; ++turn) {
        const Index dy = turn % 2 ? -(turn + 1) / 2 : turn / 2, row = own - x + (slice.shift * grid.height + dy) * grid.width;
        const float across2 = float(slice.distance2 + square(dy * grid.row_step));
        if (across2 >= best) break;
        if (y + dy < 0 || y + dy >= grid.height) continue;
        const Index half = Index(std::min(std::sqrt(best - across2) / column_step, widest));
        const Index stop = std::min(x + half + 1, grid.width);
        for (Index start = std::max<Index>(x - half, 0); start < stop; start += lanes) {
            if (row + start + lanes <= image.size()) {  // a quick look, which may see too much
                const Floats dx = (lane_offsets + float(start - x)) * column_step;
                Floats d2 = dx * dx + across2;
                for (Index c = 0; c < image.channels; ++c) {
                    const float* plane = image.values + c * image.size();
                    const Floats step = load(plane + row + start) - plane[own];
                    d2 += step * step;
                }
                const Floats candidates = load(density + row + start) >= density[own] ? d2 : splat(infinity);
                if (!any_below(candidates, splat(best))) continue;
            }
            for (Index j = row + start; j < row + std::min(start + lanes, stop); ++j) {
                if (density[j] <= density[own] - (j < own)) continue;
                const float dx = float(j - row - x) * column_step;
                float d2 = dx * dx + across2;
                for (Index c = 0; c < image.channels; ++c) {
                    const float step = image.values[c * image.size() + j] - image.values[c * image.size() + own];
                    d2 += step * step;
                }
                if (d2 < best) best = d2, parent = int32_t(j);
            }
        }
    }
}

struct Candidate {
    Index in_tile;
    int32_t in_grid;
    float distance2;
};

template <int Channels>
static void parents_strip(const Grid& grid, Planes image, const int32_t* density, Search search, Strip strip,
                          int32_t* parent, float* length2) {
    const Index channels = Channels ? Channels : image.channels, area = grid.height * grid.width;
    const float beyond = std::nextafter(search.reach2, infinity);
    const double radius = std::sqrt(beyond) * 1.0001, margin = std::min({radius, grid.near_radius * 1.0001, search.half_width});
    const std::vector<Grid::Slice> slices = grid.around(strip.slice, radius), near = grid.around(strip.slice, grid.near_radius);
    const Index ry = grid.steps(grid.axes() - 2, margin), rx = grid.steps(grid.axes() - 1, margin);

    // A plane for each near slice within the radius, channel after channel.
    const Index layers = std::count_if(near.begin(), near.end(), [&](Grid::Slice s) { return s.distance2 <= beyond; });
    Tile<float> colours(channels * layers, grid.width, strip.top - ry, strip.bottom + ry, rx, far_away);
    Tile<int32_t> densities(layers, grid.width, strip.top - ry, strip.bottom + ry, rx, 0);
    for (Index k = 0; k < layers; ++k) {
        if (!near[k].inside) continue;
        const Index start = (strip.slice + near[k].shift) * area;
        densities.fill(k, density + start, grid.height, grid.width, 1);
        for (Index c = 0; c < channels; ++c)
            colours.fill(c * layers + k, image.values + c * image.size() + start, grid.height, grid.width, 1);
    }
    std::vector<Candidate> candidates;
    for (const Grid::Offset o : grid.near)
        if (o.distance2 < beyond && o.slice < layers && near[o.slice].inside && std::abs(o.dy) <= ry && std::abs(o.dx) <= rx)
            candidates.push_back({o.slice * colours.plane + o.dy * colours.stride + o.dx,
                                  int32_t(near[o.slice].shift * area + o.dy * grid.width + o.dx), o.distance2});
    while (candidates.size() % 4) candidates.push_back(candidates.back());

    const Index plane = layers * colours.plane;
    for (Index y = strip.top; y < strip.bottom; ++y)
        for (Index x = 0; x < grid.width; x += lanes) {
            const float* colour = colours.at(y, x);
            const int32_t* height = densities.at(y, x);
            const Ints own = load(height), own_less_one = own - 1;
            Floats best = own > 0 ? splat(beyond) : splat(0.f);
            Ints link = {};
            for (size_t four = 0; four < candidates.size(); four += 4) {
                if (!any_below(splat(candidates[four].distance2), best)) break;
                for (size_t k = four; k < four + 4; ++k) {
                    const Candidate& candidate = candidates[k];
                    Floats d2 = splat(candidate.distance2);
                    for (Index c = 0; c < channels; ++c) {
                        const Floats step = load(colour + c * plane + candidate.in_tile) - load(colour + c * plane);
                        d2 += step * step;
                    }
                    d2 = load(height + candidate.in_tile) > (candidate.in_grid < 0 ? own_less_one : own) ? d2 : splat(infinity);
                    link = d2 < best ? splat(candidate.in_grid) : link;
                    best = d2 < best ? d2 : best;
                }
            }
            for (Index lane = 0; lane < std::min<Index>(lanes, grid.width - x); ++lane) {
                const Index i = strip.slice * area + y * grid.width + x + lane;
                float length = best[lane];
                parent[i] = int32_t(i + link[lane]);
                for (size_t k = 0; length > grid.first_far2 && k < slices.size() && slices[k].distance2 < length; ++k)
                    if (slices[k].inside)
                        search_far(grid, image, density, search.half_width, i, y, x + lane, slices[k], length, parent[i]);
                length2[i] = parent[i] == i ? infinity : length;
            }
        }
}

static void nearest_denser(const Grid& grid, Planes image, const int32_t* density, Search search, Strip strip,
                           int32_t* parent, float* length2) {
    const auto link = image.channels == 3 ? parents_strip<3> : image.channels == 1 ? parents_strip<1> : parents_strip<0>;
    link(grid, image, density, search, strip, parent, length2);
}
