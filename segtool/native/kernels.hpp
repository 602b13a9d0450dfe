// The vectorised loops, and the choice among their builds for different processors.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace segtool {

using Index = std::ptrdiff_t;

// Colour as channels × height × width. A pixel without data is NaN in every channel.
struct Planes {
    const float* values;
    Index channels, height, width;
    Index size() const { return height * width; }
};

struct Window {
    float bandwidth;
    bool flat;
};

// Weighted points (x, y, colour...) at pixel positions, sorted by band of rows and then by
// column, so that those near a position are one run in each band.
struct Cloud {
    static constexpr int band_height = 4;
    static constexpr int padding = 16;  // lets a vector load start at the last point

    Cloud(const float* points, const float* point_weights, Index count, Index dimensions);
    const float* axis(Index d) const { return coordinates.data() + d * stride; }
    Index run_start(int band, int column) const { return starts[Index(band) * columns + column]; }

    Index count, dimensions, stride;
    int bands = 1, columns = 1;
    std::vector<float> coordinates, weights;
    std::vector<int32_t> original, starts;
};

// Entries of a sparse matrix; repeated positions add up.
struct Entries {
    std::vector<int32_t> rows, columns;
    std::vector<double> values;
};

struct Kernels {
    const char* name;
    void (*lab)(const float* linear, Index channels, Index count, float scale, float* planes,
                Index plane_size);
    void (*density)(Planes, Window, Index top, Index bottom, int32_t* density);
    void (*nearest_denser)(Planes, const int32_t* density, float reach2, Index top, Index bottom,
                           int32_t* parent, float* length2);
    void (*means)(Planes, Window, Index top, Index bottom, float* means, float* density);
    void (*shift)(const Cloud&, Window, const float* from, Index count, float* to, float* density);
    void (*nearest)(const Cloud&, const float* queries, const float* origins, Index count, int32_t* found);
    Entries (*affinity)(const Cloud&, Window, const float* points, const int32_t* point_labels,
                        Index count, const int32_t* cloud_labels, Index label_count);
};

// The builds that this processor can run, widest first.
std::vector<Kernels> supported_kernels();

}  // namespace segtool
