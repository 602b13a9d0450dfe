// Bindings of the contrast merge.
#include <nanobind/stl/vector.h>

#include "../contrast.hpp"
#include "../cues.hpp"
#include "common.hpp"

namespace segtool {

CueGraph graph_of(In<double, 2> regions, Index colour_words, In<int32_t, 2> pairs, In<double, 2> borders) {
    auto copied = [](const auto& array) { return std::vector(array.data(), array.data() + array.size()); };
    return {Index(regions.shape(0)), Index(pairs.shape(0)), Index(borders.shape(1)) - 1, colour_words,
            Index(regions.shape(1)) - CueGraph::first_word - colour_words, copied(regions), copied(pairs), copied(borders)};
}

template <typename Array>
static auto map_of(const Array& array) {
    return Map<std::remove_const_t<typename Array::Scalar>>{array.data(), Index(array.shape(0)), Index(array.shape(1))};
}

// `maps` holds the lightness, the edges and the weights.
static Cues cues_of(In<float, 3> maps, In<int32_t, 3> words, Index colour_words, Index word_count) {
    const Index height = maps.shape(1), width = maps.shape(2);
    return {{maps.data() + height * width, height, width}, maps.data(), maps.data() + 2 * height * width, words.data(), colour_words, word_count};
}

static void bind_cues(nb::module_& m) {
    m.def("nearest_words", [](In<float, 3> colours, In<float, 2> pulls, In<float, 1> norms, Out<int32_t, 2> words) {
        nearest_words(planes_of(colours), pulls.data(), norms.data(), norms.size(), words.data());
    }, NoGil());
    m.def("add_squared_gradient", [](In<float, 2> plane, Out<float, 2> sums) { add_squared_gradient(map_of(plane), sums.data()); }, NoGil());
    m.def("texture_words", [](In<float, 2> plane, In<float, 1> limits, int32_t first, Out<int32_t, 2> words) {
        if (limits.size() != 4) throw std::invalid_argument("texture words have four steps");
        texture_words(map_of(plane), limits.data(), first, words.data());
    }, NoGil());
    m.def("sum_over_regions", [](In<int32_t, 2> leaves, In<float, 3> maps, In<int32_t, 3> words, In<double, 2> assignment, Out<double, 2> sums) {
        sum_over_regions(map_of(leaves), cues_of(maps, words, 0, sums.shape(1) - CueGraph::first_word), sums.data());
        soften(sums.data() + CueGraph::first_word, sums.shape(0), sums.shape(1), assignment.data(), assignment.shape(0));
    }, NoGil());
    m.def("count_words", [](In<float, 3> maps, In<int32_t, 3> words, In<float, 2> assignment, In<int32_t, 1> rows, In<int32_t, 1> columns,
                            Out<float, 3> counts) {
        count_words(cues_of(maps, words, 0, counts.shape(2)), rows.data(), columns.data(), counts.shape(1), counts.data());
        soften(counts.data(), counts.shape(0) * counts.shape(1), counts.shape(2), assignment.data(), assignment.shape(0));
    }, NoGil());
    m.def("measure_stretches", [](In<int32_t, 2> leaves, In<float, 3> maps, In<int32_t, 3> words, Index colour_words,
                                  std::vector<In<float, 3>> levels, double reach, double cell, Index side, Index top, Index bottom) {
        Surroundings around{{}, reach, cell};
        for (const auto& level : levels) around.levels.push_back(map_of(level));
        const Cues cues = cues_of(maps, words, colour_words, levels.at(0).shape(2));
        Stretches found = without_gil([&] { return measure_stretches(map_of(leaves), cues, around, side, top, bottom); });
        return nb::make_tuple(to_numpy(std::move(found.ends)), to_numpy(std::move(found.sums)));
    });
}

void bind_contrast(nb::module_& m) {
    bind_cues(m);
    m.def("contrast_terms", [](In<double, 2> regions, Index colour_words, In<int32_t, 2> pairs, In<double, 2> borders) {
        return to_numpy(contrast_terms(graph_of(regions, colour_words, pairs, borders)));
    });
    m.def("merge_by_contrast", [](In<double, 2> regions, Index colour_words, In<int32_t, 2> pairs, In<double, 2> borders,
                                  In<float, 1> weights) {
        CueGraph graph = graph_of(regions, colour_words, pairs, borders);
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
