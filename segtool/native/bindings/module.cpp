#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "common.hpp"

namespace segtool {
void bind_grid(nb::module_&);
void bind_cloud(nb::module_&);
void bind_video(nb::module_&);
void bind_graphs(nb::module_&);
void bind_regions(nb::module_&);
void bind_contrast(nb::module_&);
void bind_shots(nb::module_&);
}  // namespace segtool

using namespace segtool;

NB_MODULE(_core, m) {
    m.def("instruction_sets", [] {
        std::vector<std::string> names;
        for (const Kernels& build : supported_kernels()) names.push_back(build.name);
        return names;
    });
    m.def("use_instruction_set", [](size_t index) { kernels = supported_kernels().at(index); });
    bind_grid(m);
    bind_cloud(m);
    bind_video(m);
    bind_graphs(m);
    bind_regions(m);
    bind_contrast(m);
    bind_shots(m);
}
