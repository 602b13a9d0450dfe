// One build of every loop, for vectors of LANES floats. Included once for each instruction set.
#include "simd.hpp"

#include "cloud.hpp"
#include "means.hpp"
#include "density.hpp"
#include "lab.hpp"
#include "parents.hpp"
#include "shaped.hpp"

constexpr Kernels kernels = {lanes == 16 ? "AVX-512" : lanes == 8 ? "AVX2" : "baseline",
                             lab, density, nearest_denser, grid_means, shift, nearest, affinity,
                             shaped_moments, shaped_label_sums};
#undef LANES
