// Quick shift's links on the pixel grid: parent(i) = argmin d_ij over the j with P_j > P_i, within
// a reach. Of two equally dense pixels the earlier counts as denser.

constexpr int near_radius = 10;  // searched for a vector of pixels at once; beyond, pixel by pixel

struct Offset {
    int dx, dy, distance2;
};

// The offsets within near_radius, nearest first.
static std::vector<Offset> near_offsets() {
    std::vector<Offset> offsets;
    for (int distance2 = 1; distance2 <= near_radius * near_radius; ++distance2)
        for (int dy = -near_radius; dy <= near_radius; ++dy)
            for (int dx = -near_radius; dx <= near_radius; ++dx)
                if (dx * dx + dy * dy == distance2) offsets.push_back({dx, dy, distance2});
    return offsets;
}

// Improves one pixel's link row by row outwards, until no nearer parent is possible.
static void search_far(Planes image, const int32_t* density, Index y, Index x, float& best, int32_t& parent) {
    const Index own = y * image.width + x;
    const Floats lane_offsets = __builtin_convertvector(lane_numbers(), Floats);
    for (Index turn = 0; turn < 2 * image.height; ++turn) {
        const Index dy = turn % 2 ? -(turn + 1) / 2 : turn / 2, row = (y + dy) * image.width;
        const float dy2 = float(dy * dy);
        if (dy2 >= best) break;
        if (y + dy < 0 || y + dy >= image.height) continue;
        const Index half = Index(std::min(std::sqrt(best - dy2), float(image.width)));
        const Index stop = std::min(x + half + 1, image.width);
        for (Index start = std::max<Index>(x - half, 0); start < stop; start += lanes) {
            if (row + start + lanes <= image.size()) {  // a quick look, which may see too much
                const Floats dx = lane_offsets + float(start - x);
                Floats d2 = dx * dx + dy2;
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
                float d2 = float((j - row - x) * (j - row - x)) + dy2;
                for (Index c = 0; c < image.channels; ++c) {
                    const float step = image.values[c * image.size() + j] - image.values[c * image.size() + own];
                    d2 += step * step;
                }
                if (d2 < best) best = d2, parent = int32_t(j);
            }
        }
    }
}

template <int Channels>
static void parents_strip(Planes image, const int32_t* density, float reach2, Index top, Index bottom,
                          int32_t* parent, float* length2) {
    static const std::vector<Offset> offsets = near_offsets();
    const Index channels = Channels ? Channels : image.channels;
    Tile<float> colours(channels, image.width, top - near_radius, bottom + near_radius, near_radius, far_away);
    Tile<int32_t> densities(1, image.width, top - near_radius, bottom + near_radius, near_radius, 0);
    colours.fill(image.values, channels, image.height, image.width, 1);
    densities.fill(density, 1, image.height, image.width, 1);
    const float beyond = std::nextafter(reach2, infinity);

    for (Index y = top; y < bottom; ++y)
        for (Index x = 0; x < image.width; x += lanes) {
            const float* colour = colours.at(y, x);
            const int32_t* height = densities.at(y, x);
            const Ints own = load(height), own_less_one = own - 1;
            Floats best = own > 0 ? splat(beyond) : splat(0.f);
            Ints link = {};
            // By symmetry, offsets of one length come in fours.
            for (size_t four = 0; four < offsets.size(); four += 4) {
                const Floats spatial = splat(float(offsets[four].distance2));
                if (!any_below(spatial, best)) break;
                for (size_t k = four; k < four + 4; ++k) {
                    const Index in_tile = offsets[k].dy * colours.stride + offsets[k].dx;
                    Floats d2 = spatial;
                    for (Index c = 0; c < channels; ++c) {
                        const Floats step = load(colour + c * colours.plane + in_tile) - load(colour + c * colours.plane);
                        d2 += step * step;
                    }
                    d2 = load(height + in_tile) > (in_tile < 0 ? own_less_one : own) ? d2 : splat(infinity);
                    link = d2 < best ? splat(int32_t(offsets[k].dy * image.width + offsets[k].dx)) : link;
                    best = d2 < best ? d2 : best;
                }
            }
            for (Index lane = 0; lane < std::min<Index>(lanes, image.width - x); ++lane) {
                const Index i = y * image.width + x + lane;
                float length = best[lane];
                parent[i] = int32_t(i + link[lane]);
                if (length > near_radius * near_radius + 1) search_far(image, density, y, x + lane, length, parent[i]);
                length2[i] = parent[i] == i ? infinity : length;
            }
        }
}

static void nearest_denser(Planes image, const int32_t* density, float reach2, Index top, Index bottom,
                           int32_t* parent, float* length2) {
    const auto strip = image.channels == 3 ? parents_strip<3> : parents_strip<0>;
    strip(image, density, reach2, top, bottom, parent, length2);
}
