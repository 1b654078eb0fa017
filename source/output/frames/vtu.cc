#include <saltus/output/vtu.h>

#include "vtk_cells.h"
#include "vtu_array.h"

#include <saltus/base/assertions.h>
#include <saltus/base/parallel.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/output/encoding.h>

#include <bit>
#include <iomanip>

// A frame is one Piece in a file of version 1.0. meshio reads no more pieces and no later version,
// and VTK mends that version's order of a hexahedron's edges only in a file of one piece.

namespace saltus {
namespace {

/// The degree of the VTK cells: high enough for both the solution and the cell's map.
int shown_degree(const CellBatch &batch) {
  return std::max(batch.element->degree(), batch.map != nullptr ? batch.map->degree() : 1);
}

struct PieceSizes {
  std::uint64_t points = 0, cells = 0;
  /// The length of the connectivity.
  std::uint64_t nodes = 0;
};

/// The sizes of this rank's stretch. Cells share no points, since the solution may jump.
PieceSizes piece_sizes(const Space &space, bool linear) {
  PieceSizes counts;
  for (const CellBatch &batch : space.cell_batches()) {
    const VtkCells &cells = VtkCells::get(batch.shape(), shown_degree(batch), linear);
    counts.points += batch.count * cells.points.size();
    counts.cells += std::uint64_t{batch.count} * cells.count();
    counts.nodes += batch.count * cells.connectivity.size();
  }
  return counts;
}

std::string attributes(const std::string &type, const std::string &name, int components = 1) {
  return concat("type=\"", type, "\" Name=\"", xml_escaped(name), "\"",
                components > 1 ? concat(" NumberOfComponents=\"", components, "\"") : "");
}

/// This rank's stretch of the file's one Piece element. The constructor and write() are collective.
class Piece {
public:
  Piece(const PieceSizes &own, const std::vector<PointField> &point_fields,
        const std::vector<CellField> &cell_fields)
      : total_{parallel::sum(own.points), parallel::sum(own.cells), parallel::sum(own.nodes)},
        next_point_(parallel::sum_before(own.points)), next_node_(parallel::sum_before(own.nodes)),
        index_bytes_(total_.nodes > std::numeric_limits<std::int32_t>::max() ? 8 : 4),
        point_fields_(point_fields), cell_fields_(cell_fields),
        coordinates_(attributes("Float64", "Points", 3), 3 * sizeof(double) * own.points),
        connectivity_(attributes(concat("Int", 8 * index_bytes_), "connectivity"),
                      index_bytes_ * own.nodes),
        offsets_(attributes(concat("Int", 8 * index_bytes_), "offsets"), index_bytes_ * own.cells),
        types_(attributes("UInt8", "types"), own.cells) {
    for (const PointField &field : point_fields)
      point_data_.emplace_back(attributes("Float64", field.name, field.components()),
                               sizeof(double) * field.components() * own.points);
    for (const CellField &field : cell_fields)
      cell_data_.emplace_back(attributes("Float32", field.name), sizeof(float) * own.cells);
  }

  /// `values` holds the components of the point fields at the points of QuadratureRule::lattice().
  void add(const CellBatch &batch, const VtkCells &cells, const Evaluator &values) {
    const Geometry &geometry = values.geometry();
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      const bool mirrored = is_simplex(batch.shape()) && geometry.determinant(0)[lane] < 0;
      for (const unsigned q : mirrored ? cells.mirrored_points : cells.points) {
        for (int d = 0; d < 3; ++d)
          coordinates_.add<double>(d < batch.element->dimension() ? geometry.x(d)[q][lane] : 0);
        for (std::size_t f = 0, output = 0; f < point_data_.size(); ++f)
          for (int component = 0; component < point_fields_[f].components(); ++component)
            point_data_[f].add<double>(values[output++][q][lane]);
      }
      for (const unsigned node : cells.connectivity)
        add_index(connectivity_, next_point_ + node);
      next_point_ += cells.points.size();
      for (unsigned part = 0; part < cells.count(); ++part) {
        add_index(offsets_, next_node_ += cells.nodes_in_each);
        types_.add(cells.type);
        for (std::size_t f = 0; f < cell_data_.size(); ++f)
          cell_data_[f].add(static_cast<float>(cell_fields_[f].values[batch[lane]]));
      }
    }
  }

  void write(SharedFile &file) {
    file.append_once(concat("<Piece NumberOfPoints=\"", total_.points, "\" NumberOfCells=\"",
                            total_.cells, "\">\n<Points>\n"));
    coordinates_.write(file);
    file.append_once("</Points>\n<Cells>\n");
    for (VtuArray *array : {&connectivity_, &offsets_, &types_})
      array->write(file);
    file.append_once("</Cells>\n<PointData Scalars=\"" + xml_escaped(point_fields_.front().name) +
                     "\">\n");
    for (VtuArray &array : point_data_)
      array.write(file);
    file.append_once("</PointData>\n<CellData>\n");
    for (VtuArray &array : cell_data_)
      array.write(file);
    file.append_once("</CellData>\n</Piece>\n");
  }

private:
  void add_index(VtuArray &array, std::uint64_t index) const {
    if (index_bytes_ == sizeof index)
      array.add(index);
    else
      array.add(static_cast<std::int32_t>(index));
  }

  PieceSizes total_;
  /// Where the next cell begins among the points and in the connectivity of all ranks.
  std::uint64_t next_point_, next_node_;
  std::size_t index_bytes_;
  const std::vector<PointField> &point_fields_;
  const std::vector<CellField> &cell_fields_;
  VtuArray coordinates_, connectivity_, offsets_, types_;
  std::vector<VtuArray> point_data_, cell_data_;
};

} // namespace

void write_vtu(const std::filesystem::path &file, const DiscreteProblem &problem,
               const State &state, const std::vector<PointField> &point_fields,
               const std::vector<CellField> &cell_fields, bool linear_cells) {
  SALTUS_ASSERT(!point_fields.empty());
  const FormulaTable<int> formulas([&](int material) {
    std::vector<Expression> outputs;
    for (const PointField &field : point_fields)
      if (field.vector_formula)
        std::ranges::copy(field.vector_formula(material), std::back_inserter(outputs));
      else
        outputs.push_back(field.formula(material));
    return outputs;
  });
  Piece piece(piece_sizes(problem.space(), linear_cells), point_fields, cell_fields);
  Evaluator values(problem, state);
  for (const CellBatch &batch : problem.space().cell_batches()) {
    const int degree = shown_degree(batch);
    values.run(formulas[batch.material], batch, QuadratureRule::lattice(batch.shape(), degree));
    piece.add(batch, VtkCells::get(batch.shape(), degree, linear_cells), values);
  }

  SharedFile out(file);
  out.append_once(concat(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"",
      std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian",
      "\" header_type=\"UInt64\" "
      "compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>\n<FieldData>\n"
      "<DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" format=\"ascii\">",
      std::setprecision(15), state.t, "</DataArray>\n</FieldData>\n"));
  piece.write(out);
  out.append_once("</UnstructuredGrid>\n</VTKFile>\n");
  out.finish();
}

std::string frame_name(std::size_t number) {
  return concat("solution-", std::setw(5), std::setfill('0'), number, ".vtu");
}

std::string pvd_text(const std::vector<double> &times) {
  std::string xml =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
  for (std::size_t i = 0; i < times.size(); ++i)
    xml += concat("<DataSet timestep=\"", std::setprecision(15), times[i], R"(" part="0" file=")",
                  frame_name(i), "\"/>\n");
  return xml + "</Collection>\n</VTKFile>\n";
}

} // namespace saltus
