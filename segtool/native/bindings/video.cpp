// Bindings of the loops over video frames.
#include "../shrink.hpp"
#include "common.hpp"

namespace segtool {

// A decoder pads its rows, so only the pixels within a row are contiguous.
using Padded = nb::ndarray<const uint8_t, nb::ndim<2>, nb::device::cpu>;

static BytePlane plane_of(const Padded& array) {
    return {array.data(), Index(array.shape(0)), Index(array.shape(1)), Index(array.stride(0))};
}

void bind_video(nb::module_& m) {
    m.def("shrink_yuv", [](Padded y, Padded u, Padded v, In<float, 2> matrix, Out<uint8_t, 3> rgb) {
        const BytePlane planes[3] = {plane_of(y), plane_of(u), plane_of(v)};
        shrink_yuv(planes, matrix.data(), rgb.shape(0), rgb.shape(1), rgb.data());
    }, NoGil());
}

}  // namespace segtool
