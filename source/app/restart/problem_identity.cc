#include "problem_identity.h"

#include "identity_keys.h"

#include <saltus/base/text.h>
#include <saltus/input/characters.h>
#include <saltus/solvers/krylov.h>

#include <boost/crc.hpp>
#include <saltus/expression/table.h>

#include <algorithm>
#include <array>
#include <iomanip>

namespace saltus {
namespace {

/// Whether a parameter is part of the identity. A mesh file counts by its content, not by its name.
bool defines_problem(const Declaration &parameter) {
  if (parameter.is_model || !parameter.in_use)
    return false;
  if (parameter.section.empty())
    return parameter.name == "Dimension" || parameter.name == "Fields";
  const std::string top = lower_case(parameter.section[0]);
  if (top == "time")
    return parameter.section.size() > 1 || parameter.name == "Start" || parameter.name == "Scheme";
  if (top == "mesh")
    return parameter.name != "File";
  return top == "equation" || top == "discretization" || top == "functions" || names_regions(top) ||
         top.starts_with("field ") || top.starts_with("interface ") ||
         top.starts_with("point source ");
}

std::string checksum_of_corners(const CoarseMesh &mesh) {
  boost::crc_32_type checksum;
  for (const CoarseMesh::Cell &cell : mesh.cells)
    for (int corner = 0; corner < corner_count(cell.shape); ++corner)
      checksum.process_bytes(mesh.vertices[cell.corners[corner]].data(), sizeof(Point));
  return concat(mesh.cells.size(), " cells with the checksum ", checksum.checksum());
}

/// A checksum of the names of each cell's material and faces, and of the cells' neighbours.
std::string checksum_of_regions(const CoarseMesh &mesh) {
  const auto texts = [](const std::vector<Region> &regions) {
    std::vector<std::string> all;
    for (const Region &region : regions) {
      std::vector<std::string> labels;
      for (const Region::Label &label : region.labels)
        labels.push_back(concat(lower_case(label.name), "=", label.number.value_or(0)));
      std::sort(labels.begin(), labels.end());
      all.push_back(join(labels) + ";");
    }
    return all;
  };
  const std::vector<std::string> materials = texts(mesh.materials);
  const std::vector<std::string> boundaries = texts(mesh.boundaries);
  const std::vector<std::string> interfaces = texts(mesh.interfaces);
  boost::crc_32_type checksum;
  const auto add = [&](const std::string &text) {
    checksum.process_bytes(text.data(), text.size());
  };
  for (const CoarseMesh::Cell &cell : mesh.cells) {
    add(materials[cell.material]);
    for (int face = 0; face < face_count(cell.shape); ++face)
      add(cell.links[face].cell == CoarseMesh::none ? boundaries[cell.links[face].boundary]
                                                    : std::to_string(cell.links[face].cell));
    for (const CoarseMesh::Link &link : cell.links)
      add(link.interface != no_interface ? interfaces[link.interface] : "");
  }
  return concat("of the checksum ", checksum.checksum());
}

/// A weighted sum of positions inside the curved cells, in units of each cell's first edge. Unlike
/// a checksum it bears another machine's rounding.
double digest_of_curves(const CoarseMesh &mesh) {
  // Inside every reference cell, and on none of its planes of symmetry. Checkpoints depend on it.
  constexpr Point inside{0.31, 0.23, 0.13};
  double sum = 0;
  for (std::uint32_t index = 0; index < mesh.cells.size(); ++index) {
    const CoarseMesh::Cell &cell = mesh.cells[index];
    if (!cell.curved)
      continue;
    Point reference{};
    std::copy_n(inside.begin(), mesh.dimension, reference.begin());
    const Point position = mesh.map(index, reference);
    const Point &first = mesh.vertices[cell.corners[0]];
    const Point &second = mesh.vertices[cell.corners[1]];
    const double edge =
        std::hypot(second[0] - first[0], second[1] - first[1], second[2] - first[2]);
    for (int d = 0; d < mesh.dimension; ++d)
      sum += pseudo_random(std::uint64_t{3} * index + d) * (position[d] - first[d]) / edge;
  }
  return sum;
}

/// In a field's subsections, what is given at all counts too: a Boundary, or a value that would
/// otherwise be inherited or derived.
void note_given(const Declaration &parameter, const Model &model, ProblemIdentity &identity) {
  const std::string section = lower_case(join(parameter.section, "/"));
  const bool derives = std::ranges::any_of(model.problem().fields, [](const FieldOutline &field) {
    return field.exact_solution.has_value();
  });
  if (parameter.name == "Type")
    identity[section] = "given";
  if (parameter.is_set && ((derives && is_derivable(lower_case(parameter.name))) ||
                           lower_case(parameter.section[1]).starts_with("material ")))
    identity[concat(section, "/", lower_case(parameter.name), " itself")] = "given";
}

std::string text_of(const Table &table) {
  // In the order of the values of Table::outside().
  constexpr std::array outside{"hold", "periodic", "error"};
  return concat("rows of the checksum ", table.checksum(), " with Interpolation ",
                table.interpolation() == Interpolation::step ? "step" : "linear", " and Outside ",
                outside[static_cast<int>(table.outside())]);
}

} // namespace

ProblemIdentity identity_of(const Model &model, bool is_complete) {
  const Document &document = *model.settings().document;
  ProblemIdentity identity;
  for (const Declaration &parameter : document.declarations()) {
    if (!defines_problem(parameter))
      continue;
    const std::string top = parameter.section.empty() ? "" : lower_case(parameter.section[0]);
    // Setting these even to their defaults keeps them from being derived, or inherited.
    const bool counts_if_set =
        (model.problem().exact_solution && is_derivable(lower_case(parameter.name))) ||
        (is_complete && top.starts_with("material "));
    if (top.starts_with("field ") && parameter.section.size() > 1)
      note_given(parameter, model, identity);
    if (parameter.value == parameter.default_value && !(counts_if_set && parameter.is_set) &&
        !(names_regions(top) && parameter.name == "Type"))
      continue;
    SectionPath path = parameter.section;
    path.push_back(parameter.name);
    std::string &value = identity[lower_case(join(path, "/"))] = parameter.value;
    for (const auto &[name, number] : document.scope.constants)
      if (input::has_word(value, name))
        identity[constant_prefix + name] = concat(std::setprecision(15), number);
    for (const auto &[name, function] : document.scope.functions)
      if (const auto *table = dynamic_cast<const Table *>(function.get());
          table != nullptr && input::has_word(lower_case(value), lower_case(name)))
        identity["the table " + lower_case(name)] = text_of(*table);
    std::erase(value, ' ');
  }
  const CoarseMesh &mesh = *model.domain().coarse;
  if (model.settings().mesh.is_external())
    identity["the mesh file"] = checksum_of_corners(mesh);
  if (!is_complete)
    return identity;

  std::string &order = identity[order_key];
  for (const Opening &opening : document.statements().openings)
    if (opening.section.size() == 1 && names_regions(lower_case(opening.section[0])))
      order += lower_case(opening.section[0]) + "\n";
  if (model.settings().mesh.is_external()) {
    identity["the mesh file's layout of materials and boundaries"] = checksum_of_regions(mesh);
    identity[curves_key] = concat(std::setprecision(17), digest_of_curves(mesh));
  }
  return identity;
}

} // namespace saltus
