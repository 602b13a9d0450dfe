// Bindings of the loops over label maps.
#include "../regions.hpp"

#include "common.hpp"

namespace segtool {

template <typename Array>
static Shape shape_of(const Array& array) {
    return Shape(array.shape_ptr(), array.shape_ptr() + array.ndim());
}

static SummedGraph graph_of(In<double, 2> nodes, In<double, 2> edges, In<int32_t, 2> pairs) {
    return {{nodes.data(), nodes.data() + nodes.size()}, Index(nodes.shape(1)),
            {edges.data(), edges.data() + edges.size()}, Index(edges.shape(1)),
            {pairs.data(), pairs.data() + pairs.size()}};
}

static nb::tuple to_tuple(MergeList&& merges) {
    return nb::make_tuple(to_numpy(std::move(merges.pairs)), to_numpy(std::move(merges.costs)));
}

void bind_regions(nb::module_& m) {
    m.def("split_into_pieces", [](AnyShape<int32_t> labels) {
        return split_into_pieces(labels.data(), shape_of(labels));
    }, "labels"_a.noconvert(), NoGil());
    m.def("absorb_specks", [](AnyShape<int32_t> labels, int32_t count, AnyShape<const float> planes, Index min_size) {
        return absorb_specks(labels.data(), shape_of(labels), count, planes_of(planes), min_size);
    }, "labels"_a.noconvert(), "count"_a, "planes"_a, "min_size"_a, NoGil());
    m.def("add_region_sums", [](AnyShape<const int32_t> labels, AnyShape<const float> planes, Out<double, 2> sums) {
        add_region_sums(labels.data(), planes_of(planes), sums.data());
    }, NoGil());
    m.def("touching_regions", [](AnyShape<const int32_t> labels, In<double, 1> faces) {
        Borders found = without_gil([&] { return touching_regions(labels.data(), shape_of(labels), faces.data()); });
        return nb::make_tuple(to_numpy(std::move(found.pairs)), to_numpy(std::move(found.areas)));
    });
    m.def("ward_merges", [](In<double, 2> means, In<double, 1> sizes, In<int32_t, 2> pairs) {
        return to_tuple(without_gil([&] {
            return ward_merges({means.data(), means.data() + means.size()}, {sizes.data(), sizes.data() + sizes.size()},
                               pairs.data(), pairs.shape(0));
        }));
    });
    m.def("normalised_cut_merges", [](In<double, 2> nodes, In<double, 2> edges, In<int32_t, 2> pairs) {
        SummedGraph graph = graph_of(nodes, edges, pairs);
        return to_tuple(without_gil([&] { return normalised_cut_merges(std::move(graph)); }));
    });
    m.def("motion_merges", [](In<double, 2> nodes, In<double, 2> edges, In<int32_t, 2> pairs, double doubling_cost) {
        SummedGraph graph = graph_of(nodes, edges, pairs);
        return to_tuple(without_gil([&] { return motion_merges(std::move(graph), doubling_cost); }));
    });
}

}  // namespace segtool
