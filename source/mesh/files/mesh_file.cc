#include <saltus/mesh/mesh_file.h>

#include "../dealii_cause.h"
#include "grid_in.h"

#include <saltus/base/error.h>
#include <saltus/base/isolation.h>
#include <saltus/base/text.h>
#include <saltus/mesh/gmsh_reader.h>

#include <fstream>

namespace saltus {
namespace {

std::string contents(const std::filesystem::path &file) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(file, error);
  std::string bytes(error ? 0 : size, '\0');
  if (error ||
      !std::ifstream(file, std::ios::binary).read(bytes.data(), static_cast<std::streamsize>(size)))
    throw InputError(concat(file.string(), " cannot be read", error ? ": " + error.message() : "",
                            ". A path is relative to the file that names it."));
  return bytes;
}

} // namespace

CoarseMesh read_mesh_file(const std::filesystem::path &file, int dimension, bool periodic) {
  const std::string bytes = contents(file);
  const std::optional<GridFormat> format = grid_format(file, bytes);
  if (!format)
    return parse_gmsh(bytes, dimension, file.string(), periodic);
  if (periodic)
    throw InputError(file.string() +
                     ": only a Gmsh file says which sides are periodic. Remove Mesh/Periodic.");
  // The limit is generous: only an endless loop on a damaged file should reach it.
  constexpr std::size_t least_seconds = 3;
  constexpr std::size_t bytes_per_second = 250000;
  const auto cpu_seconds = static_cast<unsigned>(least_seconds + bytes.size() / bytes_per_second);
  const IsolatedResult trial = try_in_isolation(
      [&] { return read_with_grid_in(file, bytes, *format, dimension); }, cpu_seconds);
  if (!trial.succeeded)
    throw InputError(concat(file.string(), ": deal.II's GridIn cannot read it as a ", dimension,
                            "D mesh in ", name_of(*format), " format: ", dealii_cause(trial.text),
                            ". Check Dimension, and that the file is whole. Or convert it, as by "
                            "`meshio convert -o gmsh22 ",
                            file.filename().string(), " mesh.msh`, or by saving it from Gmsh."));
  return build_mesh(unpack_grid(trial.text), dimension, file.string());
}

} // namespace saltus
