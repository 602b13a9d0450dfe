// Bindings of the loops over video frames.
#include "../shrink.hpp"
#include "../tracking.hpp"
#include "common.hpp"

namespace segtool {

// A decoder pads its rows, so only the pixels within a row are contiguous.
using Padded = nb::ndarray<const uint8_t, nb::ndim<2>, nb::device::cpu>;

static BytePlane plane_of(const Padded& array) {
    return {array.data(), Index(array.shape(0)), Index(array.shape(1)), Index(array.stride(0))};
}

static RgbImage image_of(const In<uint8_t, 3>& array) { return {array.data(), Index(array.shape(0)), Index(array.shape(1))}; }

void bind_video(nb::module_& m) {
    m.def("shrink_yuv", [](Padded y, Padded u, Padded v, In<float, 2> matrix, Out<uint8_t, 3> rgb) {
        const BytePlane planes[3] = {plane_of(y), plane_of(u), plane_of(v)};
        shrink_yuv(planes, matrix.data(), rgb.shape(0), rgb.shape(1), rgb.data());
    }, NoGil());
    m.def("round_flow", [](In<float, 3> flow, In<float, 3> carried, Out<int64_t, 2> sources, Out<float, 3> remainder, Out<bool, 2> entered) {
        round_flow(flow.data(), carried.data(), flow.shape(0), flow.shape(1), sources.data(), remainder.data(), entered.data());
    }, NoGil());
    m.def("upsample_by_vote", [](In<int32_t, 2> coarse_labels, In<uint8_t, 3> coarse, In<uint8_t, 3> fine, float range2, Out<int32_t, 2> labels) {
        upsample_by_vote(coarse_labels.data(), image_of(coarse), image_of(fine), range2, labels.data());
    }, NoGil());
}

}  // namespace segtool
