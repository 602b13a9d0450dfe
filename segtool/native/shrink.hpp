// Reduces a decoded video frame to an RGB thumbnail, without converting the whole of it.
#pragma once

#include <cstdint>

#include "kernels.hpp"

namespace segtool {

struct BytePlane {
    const uint8_t* data;
    Index height, width, stride;
};

// Area averaging along each row, over up to three evenly spaced rows for each of the thumbnail's.
// `matrix` is 3×4, and takes (Y, U, V, 1) to RGB. The planes may differ in size.
void shrink_yuv(const BytePlane planes[3], const float* matrix, Index height, Index width, uint8_t* rgb);

}  // namespace segtool
