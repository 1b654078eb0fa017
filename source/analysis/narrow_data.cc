#include <saltus/analysis/narrow_data.h>

#include <saltus/base/parallel.h>
#include <saltus/base/timer.h>
#include <saltus/operators/kernels/evaluator.h>

#include <numeric>
#include <queue>

namespace saltus {
namespace {

/// What enters the balance must be right to this share. A coefficient that jumps inside cells is
/// always misplaced a little, so only a layer that is largely missed counts.
constexpr double tolerable_for_data = 0.01, tolerable_for_coefficients = 0.1;
/// A part that could hide less than this share of the tolerable error is not looked into.
constexpr double negligible = 0.1;
/// Limits the work in one cell or face: along a jump the uncertainty falls only slowly.
constexpr int most_splits = 400;

/// An entity to integrate over: a cell or a boundary face, as the image of the unit cube of its
/// dimension.
struct CellOrFace {
  std::uint32_t cell;
  int material;
  Shape shape;
  /// From the entity's own reference coordinates to the cell's.
  AffineMap map;
  double measure;
  /// By the rule in use: the mean of the datum, and of its magnitude.
  double mean, mean_magnitude;
};

/// A cube within the unit cube.
struct Subcube {
  Point corner;
  double side;
  double integral = 0;
  /// A bound on the error of `integral`, or 0 if the datum is smooth enough to trust it.
  double uncertainty = 0;

  bool operator<(const Subcube &other) const { return uncertainty < other.uncertainty; }
};

/// Maps a point of the unit cube into a reference cell, by collapsing the cube for a simplex.
/// Returns the Jacobian over the volume of the cell.
double duffy_map(Shape shape, Point &x) {
  double jacobian = 1 / reference_volume(shape);
  double remaining = 1;
  for (int d = 0; is_simplex(shape) && d < dimension_of(shape); ++d) {
    jacobian *= remaining;
    x[d] *= remaining;
    remaining -= x[d];
  }
  return jacobian;
}

} // namespace

/// The check of one datum on one mesh.
class NarrowDataSearch::Integration {
public:
  Integration(const Datum &datum, const DiscreteProblem &problem, double t, const Interval &times)
      : datum_(datum), problem_(problem), space_(problem.space()), t_(t),
        least_peak_(datum.least_peak) {
    for (const Expression &function : datum.functions) {
      formulas_.emplace_back(std::vector{function});
      bounds_.emplace_back(std::vector{function});
    }
    // The far tail of a source that has yet to arrive is nothing beside the source itself.
    constexpr int pieces = 16;
    for (int d = 0; d < 3; ++d)
      box_[Variable::x + d] = {space_.bounds().first[d], space_.bounds().second[d]};
    for (std::size_t m = 0; m < bounds_.size(); ++m)
      for (int i = 0;
           i <= pieces && !datum.is_initial && datum.functions[m].depends_on(Variable::t); ++i) {
        box_.set(Variable::t, std::lerp(times.low, times.high, 1.0 * i / pieces));
        if (const double peak = bounds_[m].over(box_).magnitude(); std::isfinite(peak))
          least_peak_ = std::max(least_peak_, negligible * tolerable_for_data * peak);
      }
    box_.set(Variable::t, t);
  }

  /// Collective.
  NarrowDatum run() {
    apply_rules();
    for (const CellOrFace &entity : entities_)
      total_ += entity.mean_magnitude * entity.measure;
    const double seen = total_ = parallel::sum(total_);

    NarrowDatum result{
        datum_.place, {}, 0, datum_.tolerable_error, std::vector(space_.mesh().owned_count(), 0.0)};
    double sum = 0;
    double worst = 0;
    for (const CellOrFace &entity : entities_) {
      const double error =
          may_hide(entity) ? (integrate(entity) - entity.mean) * entity.measure : 0;
      if (error == 0 || !std::isfinite(error) || peak_value_ < least_peak_)
        continue;
      sum += error;
      result.cell_errors[entity.cell] += std::abs(error);
      if (std::abs(error) > worst) {
        worst = std::abs(error);
        result.x = peak_;
      }
    }
    const double all = seen + parallel::sum(total_ - seen);
    const double largest = parallel::max(worst);
    // The first rank with the largest error gives its position to all.
    const bool reports =
        parallel::min(worst == largest ? parallel::rank() : parallel::size()) == parallel::rank();
    result.x = reports ? result.x : Point{};
    parallel::sum(result.x);
    // Errors along a jump cancel, and those of a source and a sink must not.
    result.error = largest > 0 ? std::max(std::abs(parallel::sum(sum)), largest) / all : 0;
    for (double &error : result.cell_errors)
      error = error > 0 ? error / all : 0;
    return result;
  }

private:
  /// Fills `entities_` with what the quadrature rules in use make of the datum.
  void apply_rules() {
    Evaluator values(problem_, {.t = t_});
    const auto add = [&](const CellBatch &cells, const QuadratureRule &rule, const AffineMap &map) {
      Pack<> mean = 0.0;
      Pack<> magnitude = 0.0;
      Pack<> measure = 0.0;
      for (unsigned q = 0; q < rule.size(); ++q) {
        const double weight = rule.weights[q] / reference_volume(rule.shape);
        mean += weight * values[0][q];
        magnitude += weight * abs(values[0][q]);
        measure += values.geometry().weight(q);
      }
      for (unsigned lane = 0; lane < cells.count; ++lane)
        if (std::isfinite(magnitude[lane]))
          entities_.push_back({cells[lane], cells.material, rule.shape, map, measure[lane],
                               mean[lane], magnitude[lane]});
    };
    for (const CellBatch &batch : space_.cell_batches())
      if (datum_.boundary == in_cells) {
        const QuadratureRule &rule =
            datum_.is_initial ? problem_.accurate_rule(batch) : problem_.rule(batch);
        values.run(formulas_[batch.material], batch, rule);
        add(batch, rule, {{}, {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}});
      }
    for (const FaceBatch &batch : space_.face_batches())
      if (batch.at_boundary() && batch.boundary == datum_.boundary) {
        values.run(formulas_[batch.sides[0].material], batch, problem_.rule(batch));
        add(batch.sides[0], problem_.rule(batch),
            batch.placements[0].map_to_cell(batch.sides[0].shape()));
      }
  }

  /// Whether a range of values over a measure could hold a peak that matters.
  bool may_hold_peak(double width, double mean_magnitude, double measure) const {
    return width > mean_magnitude && width * measure > negligible * datum_.tolerable_error * total_;
  }

  /// Whether the range of the datum over the box around the cell leaves room for such a peak.
  bool may_hide(const CellOrFace &entity) {
    if (datum_.functions[entity.material].constant())
      return false;
    const auto [low, high] = space_.mapping().bounds(entity.cell);
    for (int d = 0; d < 3; ++d)
      box_[Variable::x + d] = {low[d], high[d]};
    return may_hold_peak(bounds_[entity.material].over(box_).width(), entity.mean_magnitude,
                         entity.measure);
  }

  /// Integrates over a part, as a share of the entity.
  Subcube integrate_subcube(const CellOrFace &entity, Subcube part) {
    const Shape cube = hypercube(dimension_of(entity.shape));
    constexpr int rule_degree = 7;
    const QuadratureRule &rule = QuadratureRule::gauss(cube, rule_degree);
    std::vector<Point> points = rule.points;
    for (int corner = 0; corner < corner_count(cube); ++corner)
      points.push_back(reference_corner(cube, corner));
    const double share = std::pow(part.side, dimension_of(cube));
    std::vector<double> weights;
    for (Point &point : points) {
      for (int d = 0; d < dimension_of(cube); ++d)
        point[d] = part.corner[d] + part.side * point[d];
      weights.push_back(share * duffy_map(entity.shape, point));
      point = entity.map(point);
    }

    points = space_.mapping().positions(entity.cell, points);
    std::array<std::vector<double>, 3> coordinates;
    Arguments arguments;
    arguments.set_uniform(Variable::t, t_);
    for (int d = 0; d < 3; ++d) {
      Interval range;
      for (const Point &point : points)
        range.include(coordinates[d].emplace_back(point[d]));
      arguments.set(Variable::x + d, coordinates[d].data());
      // A jump that lies on a face belongs to neither side.
      constexpr double relative_inset = 1e-9;
      const double inset = relative_inset * range.width();
      box_[Variable::x + d] = {range.low + inset, range.high - inset};
    }
    const Program &program = formulas_[entity.material].program();
    program.run(arguments, rule.size());
    double magnitude = 0;
    double measure = 0;
    for (unsigned q = 0; q < rule.size(); ++q) {
      const double value = program[0][q];
      measure += rule.weights[q] * weights[q];
      part.integral += rule.weights[q] * weights[q] * value;
      magnitude += rule.weights[q] * weights[q] * std::abs(value);
      if (std::abs(value) > peak_value_) {
        peak_value_ = std::abs(value);
        peak_ = points[q];
      }
    }
    const double width = bounds_[entity.material].over(box_).width();
    // Ends the splitting at a singularity.
    constexpr double smallest_side = 1e-9;
    part.uncertainty =
        width * measure > magnitude && part.side > smallest_side ? width * measure : 0;
    return part;
  }

  /// The mean over an entity. The most uncertain part is split until none matters.
  double integrate(const CellOrFace &entity) {
    const int dimension = dimension_of(entity.shape);
    peak_value_ = -1;
    std::priority_queue<Subcube> parts;
    parts.push(integrate_subcube(entity, {{}, 1}));
    double mean = parts.top().integral;
    const double others = total_ - entity.mean_magnitude * entity.measure;
    for (int count = 0; count < most_splits && dimension > 0; ++count) {
      const Subcube part = parts.top();
      const double total = others + std::abs(mean) * entity.measure;
      if (part.uncertainty * entity.measure <= negligible * datum_.tolerable_error * total)
        break;
      parts.pop();
      mean -= part.integral;
      for (int child = 0; child < 1 << dimension; ++child) {
        Point corner = part.corner;
        for (int d = 0; d < dimension; ++d)
          corner[d] += (child >> d & 1) * part.side / 2;
        const Subcube half = integrate_subcube(entity, {corner, part.side / 2});
        mean += half.integral;
        parts.push(half);
      }
    }
    if (std::isfinite(mean))
      total_ += std::max(std::abs(mean) - entity.mean_magnitude, 0.0) * entity.measure;
    return mean;
  }

  const Datum &datum_;
  const DiscreteProblem &problem_;
  const Space &space_;
  double t_;
  double least_peak_;
  std::vector<Formulas> formulas_;
  std::vector<Enclosure> bounds_;
  ArgumentBox box_;
  std::vector<CellOrFace> entities_;
  /// The integral of the magnitude, with what this rank has found so far.
  double total_ = 0;
  /// The largest magnitude met in the last entity, and where.
  double peak_value_ = 0;
  Point peak_{};
};

NarrowDataSearch::NarrowDataSearch(const Problem &problem, const Interval &times) : times_(times) {
  if (problem.derived_data)
    return;
  // Any u serves at which no factor of the datum vanishes, so it is taken at no round share of the
  // range.
  constexpr double golden_section = 0.618;
  const Interval values = problem.typical_values();
  const double u = values.low + golden_section * (values.width() > 0 ? values.width() : 1);
  const auto add = [&](Datum datum, const auto &function) {
    bool varies = false;
    for (std::size_t m = 0; m < problem.materials.size(); ++m) {
      const Expression &own =
          datum.functions.emplace_back(function(m).substitute({{Variable::u, u},
                                                               {Variable::ux, 0},
                                                               {Variable::uy, 0},
                                                               {Variable::uz, 0},
                                                               {Variable::nx, 1},
                                                               {Variable::ny, 1},
                                                               {Variable::nz, 1}}));
      if ((own.variables() & variables_named("x", 3)).none())
        continue;
      varies = true;
      depends_on_time_ = depends_on_time_ || (own.depends_on(Variable::t) && !datum.is_initial);
    }
    if (varies)
      data_.push_back(std::move(datum));
  };

  const auto add_law = [&](std::string Material::Places::*place, double tolerable,
                           const auto &law) {
    const auto &materials = problem.materials;
    const auto varying = std::find_if(materials.begin(), materials.end(), [&](const Material &m) {
      return (law(m).variables() & variables_named("x", 3)).any();
    });
    if (varying != materials.end())
      add({varying->places.*place, {}, in_cells, tolerable},
          [&](std::size_t m) { return law(materials[m]); });
  };
  add_law(&Material::Places::source, tolerable_for_data,
          [](const Material &m) { return m.source; });
  const auto if_it_jumps = [](const Expression &law) { return law.may_jump() ? law : 0; };
  // A thin layer matters if it conducts, which shows in A, or insulates, which shows in 1 / A.
  for (const double power : {1, -1})
    add_law(&Material::Places::diffusion, tolerable_for_coefficients, [&](const Material &m) {
      return if_it_jumps(
          pow(problem.at_typical_slope(mean_diagonal(m.diffusion, problem.dimension)),
              m.fixed_value ? 1 : power));
    });
  if (!problem.steady) {
    add_law(&Material::Places::capacity, tolerable_for_coefficients,
            [&](const Material &m) { return if_it_jumps(m.capacity); });
    add({problem.varying_initial_value_place(), {}, in_cells, tolerable_for_data, true},
        [&](std::size_t m) {
          return problem.materials[m].initial_value - problem.reference_value();
        });
  }
  for (int b = 0; problem.dimension > 1 && b < static_cast<int>(problem.boundaries.size()); ++b) {
    const BoundaryCondition &condition = problem.boundaries[b];
    if (condition.is_derived)
      continue;
    if (condition.type == BoundaryType::dirichlet)
      add({condition.value_place,
           {},
           b,
           tolerable_for_coefficients,
           false,
           tolerable_for_data * values.width()},
          [&](std::size_t m) {
            return condition.values[m] - std::clamp(0.0, values.low, values.high);
          });
    else
      add({condition.value_place, {}, b, tolerable_for_data},
          [&](std::size_t m) { return condition.values[m] - condition.coefficient * u; });
  }
}

std::optional<NarrowDatum> NarrowDataSearch::find(const DiscreteProblem &problem, double t,
                                                  bool with_initial_value, double share) const {
  const Timed timed("audit");
  std::optional<NarrowDatum> worst;
  for (const Datum &datum : data_) {
    if (datum.is_initial && !with_initial_value)
      continue;
    NarrowDatum found = Integration(datum, problem, t, times_).run();
    if (found.error > share * found.tolerable_error) {
      share = found.error / found.tolerable_error;
      worst = std::move(found);
    }
  }
  return worst;
}

} // namespace saltus
