// Bindings of the loops over trees and trails.
#include "../graphs.hpp"
#include "../point_tree.hpp"
#include "common.hpp"

namespace segtool {

template <typename T>
Index advance(Trails& trails, In<T, 2> from, Out<T, 2> to, In<double, 1> density, Out<int32_t, 1> paths,
              double least_step, Out<T, 2> ends, Out<double, 1> end_density) {
    const Step<T> step{from.data(), to.data(), density.data(), paths.data(), Index(from.shape(0)), Index(from.shape(1))};
    return trails.advance(step, least_step, ends.data(), end_density.data());
}

void bind_graphs(nb::module_& m) {
    m.def("label_trees", [](In<int32_t, 1> parent, In<float, 1> length2, float limit2, Out<int32_t, 1> labels) {
        return to_numpy(without_gil([&] { return label_trees(parent.data(), length2.data(), limit2, parent.size(), labels.data()); }));
    });
    m.def("join_pairs", [](Index count, In<int32_t, 2> pairs, Out<bool, 1> joined) {
        return to_numpy(join_pairs(count, pairs.data(), pairs.shape(0), joined.data()));
    });
    m.def("dendrogram", [](Index count, In<int32_t, 2> merges) {
        return to_numpy(dendrogram(count, merges.data(), merges.shape(0)));
    });
    nb::class_<MergeTree>(m, "MergeTree")
        .def("__init__", [](MergeTree* self, Index count, In<int32_t, 2> merges) { new (self) MergeTree(count, merges.data(), merges.shape(0)); })
        .def("meeting_steps", [](const MergeTree& self, In<int32_t, 1> own, In<int32_t, 2> others, Out<int32_t, 2> steps) {
            self.meeting_steps(own.data(), others.data(), others.shape(0), others.shape(1), steps.data());
        }, NoGil());
    m.def("gather_modes", [](In<double, 2> points, double radius, bool chain) {
        return to_numpy(without_gil([&] { return gather_modes(points.data(), points.shape(0), points.shape(1), radius, chain); }));
    });
    nb::class_<PointTree>(m, "PointTree")
        .def("__init__", [](PointTree* self, In<double, 2> points) {
            if (!points.shape(0) || points.shape(1) > PointTree::most_axes) throw std::invalid_argument("no points, or too many axes");
            new (self) PointTree(points.data(), points.shape(0), points.shape(1));
        })
        .def("search", [](const PointTree& self, Index start, Index stop, Out<int32_t, 2> indices, Out<double, 2> distances) {
            self.search(start, stop, indices.shape(1), indices.data(), distances.data());
        }, NoGil());
    nb::class_<Trails>(m, "Trails")
        .def(nb::init<Index, double>())
        .def("advance", advance<float>, NoGil())
        .def("advance", advance<double>, NoGil())
        .def("leaders", [](const Trails& self) { return to_numpy(std::vector<int32_t>(self.leader)); });
}

}  // namespace segtool
