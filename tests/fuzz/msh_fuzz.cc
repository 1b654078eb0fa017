#include <saltus/base/error.h>
#include <saltus/mesh/gmsh_reader.h>

/// Any bytes give a mesh or an InputError.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char *data, std::size_t size) {
  for (int dimension = 1; dimension <= 3; ++dimension)
    try {
      const saltus::CoarseMesh mesh = saltus::parse_gmsh({data, size}, dimension, "fuzz");
      mesh.map(0, saltus::reference_centre(mesh.cells.front().shape));
    } catch (const saltus::InputError &) {
      continue;
    }
  return 0;
}
