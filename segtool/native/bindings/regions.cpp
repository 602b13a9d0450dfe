// Bindings of the loops over label maps.
#include "../graphs.hpp"
#include "common.hpp"

namespace segtool {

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

}  // namespace segtool
