// The mean of the window around each pixel: what a cloud's `shift` gives from the pixels themselves.
// On the grid, all lanes share each offset, which takes less than half the arithmetic.

template <int Channels, bool Flat>
static void means_strip(Planes image, Window window, Index top, Index bottom, float* means, float* density) {
    constexpr int room = Channels ? Channels : most_dimensions;
    const Index channels = Channels ? Channels : image.channels;
    const Reach reach(window);
    const float radius2 = reach.radius * reach.radius, rate = Flat ? 1 : reach.rate, scale = std::sqrt(rate);
    const Index rx = Index(std::min<float>(reach.radius, image.width - 1));
    const Index ry = Index(std::min<float>(reach.radius, image.height - 1));
    Tile<float> tile(channels, image.width, top - ry, bottom + ry, rx, far_away);
    for (Index c = 0; c < channels; ++c) tile.fill(c, image.values + c * image.size(), image.height, image.width, scale);

    struct Step {
        Index in_tile;
        float dx, dy, head;
    };
    std::vector<Step> offsets;
    for (Index dy = -ry; dy <= ry; ++dy)
        for (Index dx = -rx; dx <= rx; ++dx)
            if (const float spatial = float(dx * dx + dy * dy); spatial <= radius2)
                offsets.push_back({dy * tile.stride + dx, float(dx), float(dy), (Flat ? radius2 : 0) - rate * spatial});

    for (Index y = top; y < bottom; ++y)
        for (Index x = 0; x < image.width; x += lanes) {
            const float* own = tile.at(y, x);
            Floats mass = {}, across = {}, down = {}, moment[room], steps[room];
            for (Index c = 0; c < channels; ++c) moment[c] = Floats{};
            for (const Step& offset : offsets) {
                Floats t = splat(offset.head);
                for (Index c = 0; c < channels; ++c) {
                    steps[c] = load(own + c * tile.plane + offset.in_tile) - load(own + c * tile.plane);
                    t -= steps[c] * steps[c];
                }
                const Floats weight = Flat ? (t >= 0.f ? splat(1.f) : Floats{}) : two_to_the_above(t, -60);
                mass += weight, across += weight * offset.dx, down += weight * offset.dy;
                for (Index c = 0; c < channels; ++c) moment[c] += weight * steps[c];
            }
            const Floats masses = mass, dx = across / mass, dy = down / mass;
            for (Index c = 0; c < channels; ++c) steps[c] = moment[c] / (mass * scale);
            for (Index lane = 0, i = y * image.width + x; lane < std::min<Index>(lanes, image.width - x); ++lane, ++i) {
                float* mean = means + i * (channels + 2);
                mean[0] = float(x + lane) + dx[lane], mean[1] = float(y) + dy[lane], density[i] = masses[lane];
                for (Index c = 0; c < channels; ++c) mean[c + 2] = image.values[c * image.size() + i] + steps[c][lane];
            }
        }
}

// Fills a row (x, y, colour...) of `means` for each pixel of rows [top, bottom).
static void grid_means(Planes image, Window window, Index top, Index bottom, float* means, float* density) {
    const auto strip = window.flat           ? (image.channels == 3 ? means_strip<3, true> : means_strip<0, true>)
                       : image.channels == 3 ? means_strip<3, false>
                       : image.channels == 1 ? means_strip<1, false>
                                             : means_strip<0, false>;
    strip(image, window, top, bottom, means, density);
}
