// Bindings of the contrast merge.
#include "../contrast.hpp"
#include "../graphs.hpp"
#include "common.hpp"

namespace segtool {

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

}  // namespace segtool
