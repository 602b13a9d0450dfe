// Bindings of the shot detector.
#include "../thumbnails.hpp"
#include "common.hpp"

namespace segtool {

using namespace thumbnails;

template <typename T>
using Pictures = nb::ndarray<T, nb::shape<-1, height, width, 3>, nb::c_contig, nb::device::cpu>;

// Adds up the leaves that each row reaches in complete binary trees, whose nodes are stored level by level.
static void sum_trees(In<float, 2> rows, In<uint8_t, 2> columns, In<float, 2> thresholds, In<float, 2> leaves, Out<float, 1> sums) {
    constexpr size_t batch = 8;  // rows descend together, so that their loads overlap
    const size_t count = rows.shape(0), splits = columns.shape(1);
    for (size_t first = 0; first < count; first += batch) {
        const float* row[batch];
        float sum[batch] = {};
        for (size_t k = 0; k < batch; ++k) row[k] = &rows(std::min(first + k, count - 1), 0);
        for (size_t tree = 0; tree < columns.shape(0); ++tree) {
            const uint8_t* column = &columns(tree, 0);
            const float *threshold = &thresholds(tree, 0), *leaf = &leaves(tree, 0);
            size_t node[batch] = {};
            while (node[0] < splits)
                for (size_t k = 0; k < batch; ++k) node[k] = 2 * node[k] + 1 + (row[k][column[node[k]]] > threshold[node[k]]);
            for (size_t k = 0; k < batch; ++k) sum[k] += leaf[node[k] - splits];
        }
        std::copy_n(sum, std::min(batch, count - first), &sums(first));
    }
}

void bind_shots(nb::module_& m) {
    m.def("shrink_pictures", [](In<uint8_t, 4> images, Index left, Index top, Index across, Index down, Pictures<uint8_t> pictures) {
        if (images.shape(3) != 3 || std::min(left, top) < 0 || std::min(across, down) < 1 || left + across > Index(images.shape(2)) ||
            top + down > Index(images.shape(1)))
            throw std::invalid_argument("the box must lie within RGB images");
        shrink(images.data(), images.shape(0), images.shape(1), images.shape(2), {left, top, across, down}, pictures.data());
    }, NoGil());
    m.def("compare_pictures", [](Pictures<const uint8_t> pictures, In<int32_t, 1> lags, Out<float, 2> of_pictures, Out<float, 3> of_pairs,
                                 Out<float, 4> of_blocks) {
        compare(pictures.data(), pictures.shape(0), lags.data(), lags.size(), of_pictures.data(), of_pairs.data(), of_blocks.data());
    }, NoGil());
    m.def("measure_blends", [](Pictures<const uint8_t> pictures, Index reach, Out<float, 2> terms) {
        const Index count = pictures.shape(0);
        auto at = [&](Index i) { return pictures.data() + std::clamp<Index>(i, 0, count - 1) * picture_size; };
        for (Index i = 0; i < count; ++i) measure_blend(at(i - reach), at(i), at(i + reach), terms.data() + i * blend_terms);
    }, NoGil());
    m.def("sum_trees", sum_trees, NoGil());
}

}  // namespace segtool
