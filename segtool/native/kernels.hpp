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

// The geometry of a grid with two axes or more. Its slices, over the last two axes, lie one below
// the other in `Planes`.
struct Grid {
    struct Slice {
        Index shift;  // from the slice in the middle
        double distance2;
        bool inside;
    };
    struct Offset {
        int slice, dy, dx;  // `slice` indexes around(..., near_radius)
        float distance2;
    };

    Grid(std::vector<Index> shape, std::vector<double> spacing);
    // The slices at most `radius` away along each axis, nearest first, in an order that `slice` does not change.
    std::vector<Slice> around(Index slice, double radius, bool round_up = false) const;
    // The whole steps along an axis that fit in `radius` and in the grid.
    Index steps(size_t axis, double radius, bool round_up = false) const;
    // The binary places that keep the largest possible density within 31 bits.
    int fixed_point_bits(Window) const;
    size_t axes() const { return shape.size(); }

    std::vector<Index> shape;
    std::vector<double> spacing;
    Index height, width;
    double row_step, column_step;
    double near_radius;
    std::vector<Offset> near;  // all offsets within near_radius, nearest first
    float first_far2;          // the least squared length of the others
};

// Rows [top, bottom) of one slice.
struct Strip {
    Index slice, top, bottom;
};

// Where a parent may lie: within a distance that includes colour, and within a square in rows and columns.
struct Search {
    float reach2;
    double half_width;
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

// A kernel for each point of a cloud.
struct Shapes {
    static constexpr int most_dimensions = 16;

    const float* precisions;  // each point's inverse covariance, in the order in which they were given
    float radius;             // in (x, y), none reaches further
    float limit2;             // each ends at this squared Mahalanobis distance
    bool flat;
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
    void (*density)(const Grid&, Planes, Window, Strip, int32_t* density);
    void (*nearest_denser)(const Grid&, Planes, const int32_t* density, Search, Strip, int32_t* parent, float* length2);
    void (*means)(Planes, Window, Index top, Index bottom, float* means, float* density);
    void (*shift)(const Cloud&, Window, const float* from, Index count, float* to, float* density);
    void (*nearest)(const Cloud&, const float* queries, const float* origins, Index count, int32_t* found);
    Entries (*affinity)(const Cloud&, Window, const float* points, const int32_t* point_labels,
                        Index count, const int32_t* cloud_labels, Index label_count);
    void (*shaped_moments)(const Cloud&, Shapes, const float* positions, Index count, float* sums);
    Entries (*shaped_label_sums)(const Cloud&, Shapes, const float* positions, Index count, const int32_t* labels);
};

// The builds that this processor can run, widest first.
std::vector<Kernels> supported_kernels();

}  // namespace segtool
