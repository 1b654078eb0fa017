#pragma once

#include <saltus/operators/discrete_problem.h>

#include <filesystem>

namespace saltus {

/// A formula in x, t, u and its gradient to be written at the points of the cells.
struct PointField {
  std::string name;
  std::function<Expression(int material)> formula;
  /// If set, the field is a vector, and `formula` is not used.
  std::function<VectorExpression(int material)> vector_formula = nullptr;

  int components() const { return vector_formula ? 3 : 1; }
};

/// One value for each owned cell.
struct CellField {
  std::string name;
  std::vector<double> values;
};

/// Writes one file for all ranks, with VTK's Lagrange cells of each cell's own degree, or the
/// linear cells between their nodes. deal.II 9.4's DataOut can do neither for tetrahedra.
/// Collective.
void write_vtu(const std::filesystem::path &file, const DiscreteProblem &problem,
               const State &state, const std::vector<PointField> &point_fields,
               const std::vector<CellField> &cell_fields, bool linear_cells);

/// The file name of a frame of the series.
std::string frame_name(std::size_t number);
/// The content of the PVD file for frames at these times.
std::string pvd_text(const std::vector<double> &times);

} // namespace saltus
