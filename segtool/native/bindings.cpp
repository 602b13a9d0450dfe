// The one file that knows Python. Callers in the package allocate outputs and vouch for indices.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <stdexcept>

#include "contrast.hpp"
#include "graphs.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace segtool;

namespace {

template <typename T, int Dimensions>
using In = nb::ndarray<const T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;
template <typename T, int Dimensions>
using Out = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;
using NoGil = nb::call_guard<nb::gil_scoped_release>;

Kernels kernels = supported_kernels().front();

Planes planes_of(const In<float, 3>& array) {
    return {array.data(), Index(array.shape(0)), Index(array.shape(1)), Index(array.shape(2))};
}

template <typename T>
nb::object to_numpy(std::vector<T>&& values) {
    auto* kept = new std::vector<T>(std::move(values));
    nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
    return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(kept->data(), {kept->size()}, owner));
}

template <typename Work>
auto without_gil(Work work) {
    nb::gil_scoped_release release;
    return work();
}

template <typename T>
void lab(In<T, 3> pixels, In<float, 1> to_linear, float scale, Index top, Index bottom, Out<float, 3> planes) {
    const Index width = pixels.shape(1), channels = pixels.shape(2);
    std::vector<float> linear(channels * width);
    for (Index y = top; y < bottom; ++y) {
        const T* row = pixels.data() + y * width * channels;
        for (Index c = 0; c < channels; ++c)
            for (Index x = 0; x < width; ++x) linear[c * width + x] = to_linear.data()[row[x * channels + c]];
        kernels.lab(linear.data(), channels, width, scale, planes.data() + y * width, pixels.shape(0) * width);
    }
}

template <typename T>
Index advance(Trails& trails, In<T, 2> from, Out<T, 2> to, In<double, 1> density, Out<int32_t, 1> paths,
              double least_step, Out<T, 2> ends, Out<double, 1> end_density) {
    const Step<T> step{from.data(), to.data(), density.data(), paths.data(), Index(from.shape(0)), Index(from.shape(1))};
    return trails.advance(step, least_step, ends.data(), end_density.data());
}

void bind_grid(nb::module_& m) {
    // Without noconvert, an array could be narrowed to fit the first overload.
    m.def("lab", lab<uint8_t>, "pixels"_a.noconvert(), "to_linear"_a, "scale"_a, "top"_a, "bottom"_a, "planes"_a, NoGil());
    m.def("lab", lab<uint16_t>, "pixels"_a.noconvert(), "to_linear"_a, "scale"_a, "top"_a, "bottom"_a, "planes"_a, NoGil());
    m.def("grid_density", [](In<float, 3> planes, float bandwidth, bool flat, Index top, Index bottom, Out<int32_t, 1> density) {
        kernels.density(planes_of(planes), {bandwidth, flat}, top, bottom, density.data());
    }, NoGil());
    m.def("grid_means", [](In<float, 3> planes, float bandwidth, bool flat, Index top, Index bottom, Out<float, 2> means,
                           Out<float, 1> density) {
        kernels.means(planes_of(planes), {bandwidth, flat}, top, bottom, means.data(), density.data());
    }, NoGil());
    m.def("grid_parents", [](In<float, 3> planes, In<int32_t, 1> density, float reach2, Index top, Index bottom,
                             Out<int32_t, 1> parent, Out<float, 1> length2) {
        kernels.nearest_denser(planes_of(planes), density.data(), reach2, top, bottom, parent.data(), length2.data());
    }, NoGil());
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
            Entries found = without_gil([&] {
                return kernels.affinity(self, {bandwidth, false}, points.data(), labels.data(), points.shape(0),
                                        cloud_labels.data(), label_count);
            });
            return nb::make_tuple(to_numpy(std::move(found.rows)), to_numpy(std::move(found.columns)),
                                  to_numpy(std::move(found.values)));
        })
        .def_ro_static("padding", &Cloud::padding);
}

void bind_graphs(nb::module_& m) {
    m.def("label_trees", [](In<int32_t, 1> parent, In<float, 1> length2, float limit2, Out<int32_t, 1> labels) {
        return to_numpy(without_gil([&] { return label_trees(parent.data(), length2.data(), limit2, parent.size(), labels.data()); }));
    });
    m.def("join_pairs", [](Index count, In<int32_t, 2> pairs, Out<bool, 1> joined) {
        return to_numpy(join_pairs(count, pairs.data(), pairs.shape(0), joined.data()));
    });
    m.def("gather_modes", [](In<double, 2> points, double radius, bool chain) {
        return to_numpy(without_gil([&] { return gather_modes(points.data(), points.shape(0), points.shape(1), radius, chain); }));
    });
    nb::class_<Trails>(m, "Trails")
        .def(nb::init<Index, double>())
        .def("advance", advance<float>, NoGil())
        .def("advance", advance<double>, NoGil())
        .def("leaders", [](const Trails& self) { return to_numpy(std::vector<int32_t>(self.leader)); });
}

void bind_regions(nb::module_& m) {
    m.def("split_into_pieces", [](Out<int32_t, 2> labels) {
        return split_into_pieces(labels.data(), labels.shape(0), labels.shape(1));
    }, "labels"_a.noconvert(), NoGil());
    m.def("absorb_specks", [](Out<int32_t, 2> labels, int32_t count, In<float, 3> planes, Index min_size) {
        return absorb_specks(labels.data(), count, planes_of(planes), min_size);
    }, "labels"_a.noconvert(), "count"_a, "planes"_a, "min_size"_a, NoGil());
    m.def("add_region_sums", [](In<int32_t, 2> labels, In<float, 3> planes, Out<double, 2> sums) {
        add_region_sums(labels.data(), planes_of(planes), sums.data());
    }, NoGil());
}

RegionGraph graph_of(In<double, 2> regions, Index colour_words, In<int32_t, 2> pairs, In<double, 2> borders) {
    auto copied = [](const auto& array) { return std::vector(array.data(), array.data() + array.size()); };
    return {Index(regions.shape(0)), Index(pairs.shape(0)), Index(borders.shape(1)) - 1, colour_words,
            Index(regions.shape(1)) - RegionGraph::first_word - colour_words, copied(regions), copied(pairs), copied(borders)};
}

void bind_contrast(nb::module_& m) {
    m.def("contrast_terms", [](In<double, 2> regions, Index colour_words, In<int32_t, 2> pairs, In<double, 2> borders) {
        return to_numpy(contrast_terms(graph_of(regions, colour_words, pairs, borders)));
    });
    m.def("merge_by_contrast", [](In<double, 2> regions, Index colour_words, In<int32_t, 2> pairs, In<double, 2> borders,
                                  In<float, 1> weights) {
        RegionGraph graph = graph_of(regions, colour_words, pairs, borders);
        if (Index(weights.size()) != graph.term_count()) throw std::invalid_argument("each term needs one weight");
        Merges merges = without_gil([&] { return merge_by_contrast(std::move(graph), weights.data()); });
        return nb::make_tuple(to_numpy(std::move(merges.borders)), to_numpy(std::move(merges.costs)));
    });
    m.def("enlarge_labels", [](In<int32_t, 2> coarse_labels, In<float, 3> coarse, In<float, 3> fine, Out<int32_t, 2> labels,
                               Index top, Index bottom) {
        enlarge_labels(coarse_labels.data(), planes_of(coarse), planes_of(fine), labels.data(), top, bottom);
    }, NoGil());
}

}  // namespace

NB_MODULE(_core, m) {
    m.def("instruction_sets", [] {
        std::vector<std::string> names;
        for (const Kernels& build : supported_kernels()) names.push_back(build.name);
        return names;
    });
    m.def("use_instruction_set", [](size_t index) { kernels = supported_kernels().at(index); });
    bind_grid(m);
    bind_cloud(m);
    bind_graphs(m);
    bind_regions(m);
    bind_contrast(m);
}
