#include "grid_in.h"

#include "../dealii_shape.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/mesh/dealii_point.h>

#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria.h>

#include <cstring>

namespace saltus {
namespace {

/// The text without a byte-order mark and carriage returns.
std::string plain_text(std::string text) {
  if (text.starts_with("\xEF\xBB\xBF"))
    text.erase(0, 3);
  std::erase(text, '\r');
  return text;
}

/// GridIn takes the first nodes of any element for those of a quadrilateral or hexahedron, and
/// follows neither includes nor the placing of instances.
void check_abaqus(const std::string &text, int dimension) {
  bool in_elements = false;
  bool in_instance = false;
  for (const std::string &line : split(text, '\n')) {
    if (line.empty() || line.starts_with("**"))
      continue;
    if (line.starts_with('*')) {
      const std::string keyword = lower_case(split(line).front());
      if (keyword == "*include")
        throw InputError("it includes another file");
      in_elements = keyword == "*element";
      in_instance = keyword == "*instance";
      continue;
    }
    if (in_instance)
      throw InputError("it moves an instance of a part");
    std::vector<std::string> fields = split(line);
    std::erase(fields, "");
    if (in_elements && fields.size() != 1 + (1U << dimension))
      throw InputError(concat("it has an element with ", fields.size() - 1,
                              " nodes, and GridIn takes only those with ", 1U << dimension));
  }
}

/// Versions 2 to 4 have the layout of 3.0, the only one that GridIn accepts.
std::string as_vtk_3(std::string text) {
  const std::string start = "# vtk DataFile Version ";
  if (!text.starts_with(start))
    throw InputError("it does not begin with `" + trimmed(start) + "`");
  if (text.find("\nBINARY") != std::string::npos)
    throw InputError("it is binary, and GridIn takes only ASCII");
  if (text[start.size()] > '4')
    throw InputError("its version is above 4.2");
  return text.replace(0, text.find('\n'), start + "3.0");
}

/// GridIn takes missing ids for zeros.
void check_vtk_ids(const std::string &text) {
  const std::size_t data = text.find("CELL_DATA");
  if (data == std::string::npos)
    return;
  std::istringstream words(text.substr(data));
  std::string word;
  std::size_t cells = 0;
  words >> word >> cells;
  bool has_data = false;
  while (words >> word) {
    has_data = has_data || word == "FIELD";
    if (word != "LOOKUP_TABLE" || !(words >> word))
      continue;
    has_data = true;
    for (std::size_t cell = 0; cell < cells; ++cell)
      if (!(words >> word))
        throw InputError("it ends inside its CELL_DATA");
  }
  if (!has_data)
    throw InputError("it ends inside its CELL_DATA");
}

/// GridIn reads 2^dimension nodes for each element, whatever the file holds.
void check_xda(const std::string &text, int dimension) {
  std::istringstream lines(text);
  std::string line;
  std::getline(lines, line);
  std::size_t elements = 0, nodes = 0, element_nodes = 0;
  for (std::size_t *count : {&elements, &nodes, &element_nodes}) {
    lines >> *count;
    std::getline(lines, line);
  }
  if (lines && element_nodes != elements << dimension)
    throw InputError(concat("GridIn takes only elements with ", 1U << dimension, " nodes"));
}

/// GridIn passes over all zones but the first.
void check_tecplot(const std::string &text, int dimension) {
  if (dimension != 2)
    throw InputError("GridIn takes this format only with Dimension = 2");
  int zones = 0;
  for (const std::string &line : split(lower_case(text), '\n'))
    if (line.starts_with("zone") && !line.starts_with("zonetype") && ++zones > 1)
      throw InputError("it has several zones, and GridIn takes only one");
}

/// Appends a cell or face: its Gmsh type, its id, and its nodes in Gmsh's order.
template <typename Accessor>
void pack_element(const Accessor &element, int dimension, unsigned id,
                  std::vector<double> &packed) {
  const std::optional<Shape> known = shape_of(element, dimension);
  if (!known)
    throw InputError("it has wedges or pyramids, which are not supported");
  const Shape shape = *known;
  // The linear types, in the order of Shape.
  constexpr std::array gmsh_types{15, 1, 2, 3, 4, 5};
  packed.insert(packed.end(), {1.0 * gmsh_types[static_cast<int>(shape)], 1.0 * id});
  for (int corner = 0; corner < corner_count(shape); ++corner)
    packed.push_back(element->vertex_index(gmsh_corner(shape, corner)));
}

/// The mesh as the bytes of an array of doubles, which can leave the process that has read it: the
/// number of vertices, three coordinates of each, and then the elements.
template <int dim, int spacedim>
std::string pack_grid(const dealii::Triangulation<dim, spacedim> &mesh) {
  if (mesh.n_levels() == 0 || mesh.n_active_cells() == 0)
    throw InputError("it found no cells");
  if (dim > 1 && mesh.has_hanging_nodes())
    throw InputError("it has hanging nodes");
  std::vector<double> packed{1.0 * mesh.n_vertices()};
  for (const dealii::Point<spacedim> &vertex : mesh.get_vertices())
    for (const double coordinate : from_dealii(vertex)) {
      if (!std::isfinite(coordinate))
        throw InputError("a coordinate is not finite");
      packed.push_back(coordinate);
    }
  for (const auto &cell : mesh.active_cell_iterators()) {
    pack_element(cell, dim, cell->material_id(), packed);
    for (const unsigned face : cell->face_indices())
      if (cell->at_boundary(face))
        pack_element(cell->face(face), dim - 1, cell->face(face)->boundary_id(), packed);
  }
  return {reinterpret_cast<const char *>(packed.data()), packed.size() * sizeof(double)};
}

template <int dim, int spacedim>
std::string read_packed(const std::filesystem::path &file, const std::string &text,
                        GridFormat format) {
  dealii::Triangulation<dim, spacedim> mesh;
  dealii::GridIn<dim, spacedim> reader(mesh);
  std::istringstream stream(text);
  switch (format) {
  case GridFormat::abaqus:
    reader.read_abaqus(stream);
    break;
  case GridFormat::ucd:
    reader.read_ucd(stream);
    break;
  case GridFormat::unv:
    reader.read_unv(stream);
    break;
  case GridFormat::vtk:
    reader.read_vtk(stream);
    break;
  case GridFormat::vtu:
    reader.read_vtu(stream);
    break;
  case GridFormat::xda:
    reader.read_xda(stream);
    break;
  case GridFormat::dbmesh:
    // It checks a cell's third vertex before it has read it.
    throw InputError("its reader of this format fails on every file");
  case GridFormat::tecplot:
    reader.read_tecplot(stream);
    break;
  case GridFormat::comsol:
    reader.read_comsol_mphtxt(stream);
    break;
  case GridFormat::assimp:
    reader.read_assimp(file.string(), dealii::numbers::invalid_unsigned_int, true, 0, false);
    break;
  case GridFormat::exodus:
    reader.read_exodusii(file.string());
  }
  return pack_grid(mesh);
}

} // namespace

const char *name_of(GridFormat format) {
  constexpr std::array names{"Abaqus", "UCD",     "UNV",    "VTK",      "deal.II's own VTU", "XDA",
                             "DBMesh", "Tecplot", "COMSOL", "Assimp's", "Exodus II"};
  return names[static_cast<int>(format)];
}

std::optional<GridFormat> grid_format(const std::filesystem::path &file, std::string_view bytes) {
  using enum GridFormat;
  static const std::map<std::string, GridFormat> formats{
      {".inp", ucd},       {".ucd", ucd},    {".unv", unv},       {".vtk", vtk},
      {".vtu", vtu},       {".xda", xda},    {".dbmesh", dbmesh}, {".dat", tecplot},
      {".plt", tecplot},   {".e", exodus},   {".exo", exodus},    {".g", exodus},
      {".mphtxt", comsol}, {".obj", assimp}, {".ply", assimp},    {".off", assimp}};
  const auto known = formats.find(lower_case(file.extension().string()));
  // Only the first character after any blanks matters.
  constexpr std::size_t inspected_bytes = 4096;
  const std::string start = trimmed(plain_text(std::string(bytes.substr(0, inspected_bytes))));
  if (known == formats.end() || start.starts_with('$'))
    return {};
  // UCD and Abaqus share an extension.
  return known->second == ucd && start.starts_with('*') ? abaqus : known->second;
}

std::string read_with_grid_in(const std::filesystem::path &file, const std::string &bytes,
                              GridFormat format, int dimension) {
  using enum GridFormat;
  std::string text = plain_text(bytes);
  if (format == abaqus)
    check_abaqus(text, dimension);
  // GridIn does not know Fortran's exponents.
  if (format == unv)
    std::replace(text.begin(), text.end(), 'D', 'E');
  if (format == vtk) {
    text = as_vtk_3(std::move(text));
    check_vtk_ids(text);
  }
  if (format == xda)
    check_xda(text, dimension);
  if (format == tecplot)
    check_tecplot(text, dimension);
  // Where a file has three coordinates all are read, so that a surface in space is noticed.
  const bool has_three_coordinates = format == abaqus || format == ucd || format == unv ||
                                     format == vtk || format == xda || format == assimp;
  if (dimension == 1)
    return has_three_coordinates ? read_packed<1, 3>(file, text, format)
                                 : read_packed<1, 1>(file, text, format);
  if (dimension == 2)
    return has_three_coordinates ? read_packed<2, 3>(file, text, format)
                                 : read_packed<2, 2>(file, text, format);
  return read_packed<3, 3>(file, text, format);
}

GmshTables unpack_grid(const std::string &packed) {
  std::vector<double> numbers(packed.size() / sizeof(double));
  std::memcpy(numbers.data(), packed.data(), packed.size());
  auto next = numbers.begin();
  GmshTables tables;
  tables.nodes.resize(static_cast<std::size_t>(*next++));
  for (Point &node : tables.nodes)
    for (double &coordinate : node)
      coordinate = *next++;
  std::map<int, std::uint32_t> group_sets;
  while (next != numbers.end()) {
    const auto type = static_cast<int>(*next++);
    const auto id = static_cast<int>(static_cast<unsigned>(*next++));
    const auto [group_set, is_new] = group_sets.try_emplace(id, tables.groups.size());
    if (is_new)
      tables.groups.push_back({id});
    tables.elements.push_back(
        {tables.elements.size() + 1, type, group_set->second, tables.element_nodes.size()});
    for (int node = 0; node < gmsh_type(type).nodes; ++node)
      tables.element_nodes.push_back(static_cast<std::uint32_t>(*next++));
  }
  return tables;
}

} // namespace saltus
