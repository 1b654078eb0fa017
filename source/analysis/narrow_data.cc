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
constexpr int most_splits = 400;

/// A cell, or a face of one, as the image of the unit cube of its dimension.
struct Patch {
  std::uint32_t cell;
  int material;
  Shape shape;
  /// From the patch's own reference coordinates to the cell's.
  Frame frame;
  double measure;
  /// By the rule in use: the mean of the datum, and of its magnitude.
  double mean, mean_magnitude;
};

/// A cube within the unit cube.
struct Part {
  Point corner;
  double side;
  double integral = 0;
  /// How much the integral could hide.
  double doubt = 0;

  bool operator<(const Part &other) const { return doubt < other.doubt; }
};

/// Maps the unit cube onto a reference cell, and returns the Jacobian over the cell's volume.
double collapse(Shape shape, Point &x) {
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

  NarrowDatum run() {
    sample();
    for (const Patch &patch : patches_)
      total_ += patch.mean_magnitude * patch.measure;
    const double seen = total_ = parallel::sum(total_);

    NarrowDatum result{
        datum_.place, {}, 0, datum_.tolerable_error, std::vector(space_.mesh().owned_count(), 0.0)};
    double sum = 0;
    double worst = 0;
    for (const Patch &patch : patches_) {
      const double error = may_hide(patch) ? (integrate(patch) - patch.mean) * patch.measure : 0;
      if (error == 0 || !std::isfinite(error) || peak_value_ < least_peak_)
        continue;
      sum += error;
      result.cell_errors[patch.cell] += std::abs(error);
      if (std::abs(error) > worst) {
        worst = std::abs(error);
        result.x = peak_;
      }
    }
    const double all = seen + parallel::sum(total_ - seen);
    const double largest = parallel::max(worst);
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
  void sample() {
    Evaluator values(problem_, {.t = t_});
    const auto add = [&](const CellBatch &cells, const Rule &rule, const Frame &frame) {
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
          patches_.push_back({cells[lane], cells.material, rule.shape, frame, measure[lane],
                              mean[lane], magnitude[lane]});
    };
    for (const CellBatch &batch : space_.cell_batches())
      if (datum_.boundary < 0) {
        const Rule &rule = datum_.is_initial ? problem_.accurate_rule(batch) : problem_.rule(batch);
        values.run(formulas_[batch.material], batch, rule);
        add(batch, rule, {{}, {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}});
      }
    for (const FaceBatch &batch : space_.face_batches())
      if (batch.at_boundary() && batch.boundary == datum_.boundary) {
        values.run(formulas_[batch.sides[0].material], batch, problem_.rule(batch));
        add(batch.sides[0], problem_.rule(batch),
            batch.placements[0].frame(batch.sides[0].shape()));
      }
  }

  /// Whether a range of values over a measure could hold a peak that matters.
  bool is_doubtful(double width, double mean_magnitude, double measure) const {
    return width > mean_magnitude && width * measure > negligible * datum_.tolerable_error * total_;
  }

  bool may_hide(const Patch &patch) {
    if (datum_.functions[patch.material].constant())
      return false;
    const auto [low, high] = space_.mapping().bounds(patch.cell);
    for (int d = 0; d < 3; ++d)
      box_[Variable::x + d] = {low[d], high[d]};
    return is_doubtful(bounds_[patch.material].over(box_).width(), patch.mean_magnitude,
                       patch.measure);
  }

  /// Integrates over a part, as a share of the patch.
  Part examine(const Patch &patch, Part part) {
    const Shape cube = hypercube(dimension_of(patch.shape));
    const Rule &rule = Rule::gauss(cube, 7);
    std::vector<Point> points = rule.points;
    for (int corner = 0; corner < corner_count(cube); ++corner)
      points.push_back(reference_corner(cube, corner));
    const double share = std::pow(part.side, dimension_of(cube));
    std::vector<double> weights;
    for (Point &point : points) {
      for (int d = 0; d < dimension_of(cube); ++d)
        point[d] = part.corner[d] + part.side * point[d];
      weights.push_back(share * collapse(patch.shape, point));
      point = patch.frame(point);
    }

    points = space_.mapping().places(patch.cell, points);
    std::array<std::vector<double>, 3> coordinates;
    Arguments arguments;
    arguments.set_uniform(Variable::t, t_);
    for (int d = 0; d < 3; ++d) {
      Interval range;
      for (const Point &point : points)
        range.include(coordinates[d].emplace_back(point[d]));
      arguments.set(Variable::x + d, coordinates[d].data());
      // A jump that lies on a face belongs to neither side.
      const double hair = 1e-9 * range.width();
      box_[Variable::x + d] = {range.low + hair, range.high - hair};
    }
    const Program &program = formulas_[patch.material].program();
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
    const double width = bounds_[patch.material].over(box_).width();
    constexpr double smallest_side = 1e-9;
    part.doubt = width * measure > magnitude && part.side > smallest_side ? width * measure : 0;
    return part;
  }

  /// The mean over a patch. The most doubtful part is split until none is left.
  double integrate(const Patch &patch) {
    const int dimension = dimension_of(patch.shape);
    peak_value_ = -1;
    std::priority_queue<Part> parts;
    parts.push(examine(patch, {{}, 1}));
    double mean = parts.top().integral;
    const double others = total_ - patch.mean_magnitude * patch.measure;
    for (int count = 0; count < most_splits && dimension > 0; ++count) {
      const Part part = parts.top();
      const double total = others + std::abs(mean) * patch.measure;
      if (part.doubt * patch.measure <= negligible * datum_.tolerable_error * total)
        break;
      parts.pop();
      mean -= part.integral;
      for (int child = 0; child < 1 << dimension; ++child) {
        Point corner = part.corner;
        for (int d = 0; d < dimension; ++d)
          corner[d] += (child >> d & 1) * part.side / 2;
        const Part half = examine(patch, {corner, part.side / 2});
        mean += half.integral;
        parts.push(half);
      }
    }
    if (std::isfinite(mean))
      total_ += std::max(std::abs(mean) - patch.mean_magnitude, 0.0) * patch.measure;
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
  std::vector<Patch> patches_;
  /// The integral of the magnitude, with what this rank has found so far.
  double total_ = 0;
  /// The largest magnitude met in the last patch, and where.
  double peak_value_ = 0;
  Point peak_{};
};

NarrowDataSearch::NarrowDataSearch(const Problem &problem, const Interval &times) : times_(times) {
  if (problem.derived_data)
    return;
  // Any u serves at which no factor of the datum vanishes.
  const Interval values = problem.typical_values();
  const double u = values.low + 0.618 * (values.width() > 0 ? values.width() : 1);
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
      add({varying->places.*place, {}, -1, tolerable},
          [&](std::size_t m) { return law(materials[m]); });
  };
  add_law(&Material::Places::source, tolerable_for_data,
          [](const Material &m) { return m.source; });
  const auto if_it_jumps = [](const Expression &law) { return law.may_jump() ? law : 0; };
  for (const double power : {1, -1})
    add_law(&Material::Places::diffusion, tolerable_for_coefficients, [&](const Material &m) {
      return if_it_jumps(
          pow(problem.at_typical_slope(mean_diagonal(m.diffusion, problem.dimension)),
              m.fixed_value ? 1 : power));
    });
  if (!problem.steady) {
    add_law(&Material::Places::capacity, tolerable_for_coefficients,
            [&](const Material &m) { return if_it_jumps(m.capacity); });
    add({problem.varying_initial_value_place(), {}, -1, tolerable_for_data, true},
        [&](std::size_t m) { return problem.materials[m].initial_value - problem.level(); });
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
