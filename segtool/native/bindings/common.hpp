// Only this folder knows Python. Callers in the package allocate outputs and vouch for indices.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <algorithm>
#include <stdexcept>

#include "../kernels.hpp"

namespace nb = nanobind;
using namespace nb::literals;

namespace segtool {

template <typename T, int Dimensions>
using In = nb::ndarray<const T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;
template <typename T, int Dimensions>
using Out = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;
template <typename T>
using AnyShape = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
using NoGil = nb::call_guard<nb::gil_scoped_release>;

inline Kernels kernels = supported_kernels().front();

// Channels first, then any number of axes. All but the last count as rows.
template <typename Array>
Planes planes_of(const Array& array) {
    Index rows = 1;
    for (size_t axis = 1; axis + 1 < array.ndim(); ++axis) rows *= array.shape(axis);
    return {array.data(), Index(array.shape(0)), rows, Index(array.shape(array.ndim() - 1))};
}

template <typename T>
nb::object to_numpy(std::vector<T>&& values) {
    auto* kept = new std::vector<T>(std::move(values));
    nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
    return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(kept->data(), {kept->size()}, owner));
}

template <typename Work>
auto without_gil(Work work) {
    nb::gil_scoped_release release;
    return work();
}

}  // namespace segtool
