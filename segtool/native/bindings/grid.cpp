// Bindings of the vectorised loops over pixels.
#include <nanobind/stl/vector.h>

#include "common.hpp"

namespace segtool {

// Whole numbers index `to_linear`; floats are linear light already.
template <typename T>
void lab(In<T, 3> pixels, In<float, 1> to_linear, float scale, Index top, Index bottom, Out<float, 3> planes) {
    const Index width = pixels.shape(1), channels = pixels.shape(2);
    std::vector<float> linear(channels * width);
    for (Index y = top; y < bottom; ++y) {
        const T* row = pixels.data() + y * width * channels;
        for (Index c = 0; c < channels; ++c)
            for (Index x = 0; x < width; ++x) {
                if constexpr (std::is_integral_v<T>) linear[c * width + x] = to_linear.data()[row[x * channels + c]];
                else linear[c * width + x] = row[x * channels + c];
            }
        kernels.lab(linear.data(), channels, width, scale, planes.data() + y * width, pixels.shape(0) * width);
    }
}

void bind_grid(nb::module_& m) {
    // Without noconvert, an array could be narrowed to fit the first overload.
    m.def("lab", lab<uint8_t>, "pixels"_a.noconvert(), "to_linear"_a, "scale"_a, "top"_a, "bottom"_a, "planes"_a, NoGil());
    m.def("lab", lab<uint16_t>, "pixels"_a.noconvert(), "to_linear"_a, "scale"_a, "top"_a, "bottom"_a, "planes"_a, NoGil());
    m.def("lab", lab<float>, "pixels"_a.noconvert(), "to_linear"_a, "scale"_a, "top"_a, "bottom"_a, "planes"_a, NoGil());
    m.def("grid_means", [](In<float, 3> planes, float bandwidth, bool flat, Index top, Index bottom, Out<float, 2> means,
                           Out<float, 1> density) {
        kernels.means(planes_of(planes), {bandwidth, flat}, top, bottom, means.data(), density.data());
    }, NoGil());
    nb::class_<Grid>(m, "Grid")
        .def(nb::init<std::vector<Index>, std::vector<double>>())
        .def("fixed_point_bits", [](const Grid& self, float bandwidth, bool flat) { return self.fixed_point_bits({bandwidth, flat}); })
        .def("density", [](const Grid& self, AnyShape<const float> planes, float bandwidth, bool flat, Index slice, Index top,
                           Index bottom, Out<int32_t, 1> density) {
            kernels.density(self, planes_of(planes), {bandwidth, flat}, {slice, top, bottom}, density.data());
        }, NoGil())
        .def("parents", [](const Grid& self, AnyShape<const float> planes, In<int32_t, 1> density, float reach2, double half_width,
                           Index slice, Index top, Index bottom, Out<int32_t, 1> parent, Out<float, 1> length2) {
            kernels.nearest_denser(self, planes_of(planes), density.data(), {reach2, half_width}, {slice, top, bottom},
                                   parent.data(), length2.data());
        }, NoGil());
}

static Shapes shapes_of(const In<float, 3>& precisions, float radius, float limit2, bool flat) {
    if (precisions.shape(1) > Shapes::most_dimensions) throw std::invalid_argument("shaped kernels have at most 16 dimensions");
    return {precisions.data(), radius, limit2, flat};
}

static nb::tuple to_tuple(Entries found) {
    return nb::make_tuple(to_numpy(std::move(found.rows)), to_numpy(std::move(found.columns)), to_numpy(std::move(found.values)));
}

void bind_cloud(nb::module_& m) {
    nb::class_<Cloud>(m, "Cloud")
        .def("__init__", [](Cloud* self, In<float, 2> points, In<float, 1> weights) {
            if (points.shape(1) > 258) throw std::invalid_argument("a cloud has at most 256 colour channels");
            new (self) Cloud(points.data(), weights.data(), points.shape(0), points.shape(1));
        })
        .def("order", [](const Cloud& self) { return to_numpy(std::vector<int32_t>(self.original)); })
        .def("shift", [](const Cloud& self, float bandwidth, bool flat, In<float, 2> from, Out<float, 2> to, Out<float, 1> density) {
            kernels.shift(self, {bandwidth, flat}, from.data(), from.shape(0), to.data(), density.data());
        }, NoGil())
        .def("nearest", [](const Cloud& self, In<float, 2> queries, In<float, 2> origins, Out<int32_t, 1> found) {
            kernels.nearest(self, queries.data(), origins.data(), queries.shape(0), found.data());
        }, NoGil())
        .def("affinity", [](const Cloud& self, float bandwidth, In<float, 2> points, In<int32_t, 1> labels,
                            In<int32_t, 1> cloud_labels, Index label_count) {
            return to_tuple(without_gil([&] {
                return kernels.affinity(self, {bandwidth, false}, points.data(), labels.data(), points.shape(0),
                                        cloud_labels.data(), label_count);
            }));
        })
        .def("shaped_moments", [](const Cloud& self, In<float, 3> precisions, float radius, float limit2, bool flat,
                                  In<float, 2> positions, Out<float, 2> sums) {
            kernels.shaped_moments(self, shapes_of(precisions, radius, limit2, flat), positions.data(), positions.shape(0), sums.data());
        }, NoGil())
        .def("shaped_label_sums", [](const Cloud& self, In<float, 3> precisions, float radius, float limit2,
                                     In<float, 2> positions, In<int32_t, 1> labels) {
            const Shapes shapes = shapes_of(precisions, radius, limit2, false);
            return to_tuple(without_gil([&] {
                return kernels.shaped_label_sums(self, shapes, positions.data(), positions.shape(0), labels.data());
            }));
        })
        .def_ro_static("padding", &Cloud::padding);
}

}  // namespace segtool
