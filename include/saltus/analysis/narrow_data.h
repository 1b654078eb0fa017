#pragma once

#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// A datum that the quadrature rules integrate wrongly, as it varies between their points.
struct NarrowDatum {
  /// Where the user gave it.
  std::string place;
  /// Where the error is largest.
  Point x{};
  /// The error of its integral, as a share of the integral of its magnitude.
  double error = 0;
  /// The share that is worth a warning, or a finer mesh.
  double tolerable_error = 0;
  /// Each owned cell's part of `error`.
  std::vector<double> cell_errors;
};

/// Looks for data that are too narrow for the mesh: in sources, boundary data, coefficients that
/// jump and the initial value. Interval arithmetic shows where the quadrature points may miss
/// something, and there the data are integrated adaptively.
class NarrowDataSearch {
public:
  /// `times` are those of the whole run.
  NarrowDataSearch(const Problem &problem, const Interval &times);

  /// Whether any datum that varies in space varies in time too.
  bool depends_on_time() const { return depends_on_time_; }

  /// The datum that is furthest above `share` of its tolerable error, if any is. Collective.
  std::optional<NarrowDatum> find(const DiscreteProblem &problem, double t, bool with_initial_value,
                                  double share = 1) const;

private:
  static constexpr int in_cells = -1;

  struct Datum {
    std::string place;
    /// The datum as a function of x and t, for each material.
    std::vector<Expression> functions;
    /// The boundary that it is given on, or `in_cells`.
    int boundary;
    double tolerable_error;
    bool is_initial = false;
    /// Values below this do not matter, however wrongly they are integrated.
    double least_peak = 0;
  };
  class Integration;

  std::vector<Datum> data_;
  Interval times_;
  bool depends_on_time_ = false;
};

} // namespace saltus
