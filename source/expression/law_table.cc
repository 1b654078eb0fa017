#include "law_table.h"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <utility>

namespace saltus::formula {
namespace {

constexpr std::size_t degree = LawTable::degree;
using Polynomial = std::array<double, degree + 1>;

/// The most pieces in all tables of a law together, about 250 MB. Beyond this they are made anew.
constexpr std::size_t max_pieces = 2000000;
/// The most panels in one segment: a law that is all rounding noise never fits.
constexpr std::size_t max_panels = 6000;

/// The Chebyshev-Lobatto points on [0, 1]. They include the ends, where the breakpoints are.
double lobatto_point(std::size_t i) { return (1 - std::cos(std::numbers::pi * i / degree)) / 2; }

/// The Chebyshev coefficients of the polynomial with the given values at the Lobatto points.
Polynomial chebyshev_coefficients(const Polynomial &values) {
  static const auto cosines = [] {
    std::array<Polynomial, degree + 1> table{};
    for (std::size_t k = 0; k <= degree; ++k)
      for (std::size_t i = 0; i <= degree; ++i)
        table[k][i] = std::cos(std::numbers::pi * k * (degree - i) / degree) * 2 / degree /
                      (i % degree == 0 ? 2 : 1) / (k % degree == 0 ? 2 : 1);
    return table;
  }();
  // Differences from one value make a constant exact.
  Polynomial result{values[0]};
  for (std::size_t k = 0; k <= degree; ++k)
    for (std::size_t i = 0; i <= degree; ++i)
      result[k] += cosines[k][i] * (values[i] - values[0]);
  return result;
}

/// The monomial coefficients of the mean, from 0 to s, of a Chebyshev series on [0, 1].
Polynomial running_mean(const Polynomial &series) {
  Polynomial result{series[0]};
  // T_0 and T_1 on [0, 1]; then T_(k+1) = (4 s - 2) T_k - T_(k-1).
  Polynomial older{1};
  Polynomial newer{-1, 2};
  for (std::size_t k = 1; k <= degree; ++k) {
    Polynomial next{};
    for (std::size_t i = 0; i <= degree; ++i) {
      result[i] += series[k] * newer[i];
      next[i] = (i > 0 ? 4 * newer[i - 1] : 0) - 2 * newer[i] - older[i];
    }
    older = std::exchange(newer, next);
  }
  for (std::size_t i = 0; i <= degree; ++i)
    result[i] /= static_cast<double>(i + 1);
  return result;
}

/// A law counts as zero where it is not defined.
double finite_or_zero(double value) { return std::isfinite(value) ? value : 0; }

/// An interval of u that is to be fitted by one polynomial. `near` is its end toward the origin.
struct Panel {
  double near, far;
  /// The relative error of the fit on the panel that this is a half of.
  double parent_error = 1;
};

/// Whether a fit with this error, relative to the law's size on the panel, cannot be improved.
bool is_final(const Panel &panel, double error, double relative_variation, double least_length) {
  constexpr double accuracy = 1e-13;
  // An error below this that halving does not reduce is the law's own rounding.
  constexpr double noise = 1e-6;
  // A few units in the last place of u, and how many of these a panel needs to keep its points
  // apart.
  constexpr double relative_rounding = 1e-15;
  constexpr double min_roundings = 16;
  const double length = std::abs(panel.far - panel.near);
  const double rounding_of_u =
      relative_rounding * std::max(std::abs(panel.near), std::abs(panel.far));
  const bool is_accurate = error <= accuracy + relative_variation * rounding_of_u / length;
  const bool has_stagnated = error < noise && error > panel.parent_error / 2;
  const bool is_too_short = length < std::max(min_roundings * rounding_of_u, least_length);
  return is_accurate || has_stagnated || is_too_short;
}

} // namespace

LawTable::LawTable(Kind kind, ParametrizedLaws law, const DoublingSegments &segments)
    : Function(law.parameters().size() + 1), kind_(kind), law_(std::move(law)),
      segments_(segments) {}

Expression LawTable::make(Kind kind, const Expression &law, double origin, const Interval &values) {
  const auto table =
      std::make_shared<LawTable>(kind, ParametrizedLaws({law}), DoublingSegments(origin, values));
  Operands arguments = table->law_.parameters();
  arguments.insert(arguments.begin(), Variable::u);
  return make_call({table, kind == integral ? "integral" : "variation", {}}, std::move(arguments));
}

Expression LawTable::slope(const Operands &arguments) const {
  if (kind_ == integral)
    return law_.at(0, arguments);
  Operands with_u = arguments;
  with_u[0] = Variable::u;
  return abs(law_.at(0, with_u).derivative(Variable::u)).substitute({{Variable::u, arguments[0]}});
}

/// Halves the panels between the breakpoints until polynomials fit the law.
auto LawTable::fitted_pieces(const ParametrizedLaws::Parameters &parameters, int segment) const
    -> std::vector<Piece> {
  // Far down a tail, the law's size no longer sets the accuracy. Near a singularity, panels end.
  constexpr double negligible = 1e-40;
  const double least_length = negligible * segments_[0].width();
  const std::vector<double> ends = law_.breakpoints(parameters, segments_[segment]);
  std::vector<Panel> panels;
  for (std::size_t i = 0; i + 1 < ends.size(); ++i)
    panels.push_back({ends[segment < 0 ? i + 1 : i], ends[segment < 0 ? i : i + 1]});

  std::vector<Piece> pieces;
  std::vector<double> u;
  double least_size = std::numeric_limits<double>::min();
  while (!panels.empty()) {
    u.clear();
    for (const Panel &panel : panels)
      for (std::size_t i = 0; i <= degree; ++i)
        u.push_back(std::lerp(panel.near, panel.far, lobatto_point(i)));
    // A breakpoint may lie far closer to a singularity at zero than any panel resolves.
    for (double &value : u)
      if (value != 0 && std::abs(value) < least_length)
        value = std::copysign(least_length, value);
    const double *next = law_.values(parameters, u);
    const bool out_of_panels = pieces.size() + panels.size() > max_panels;
    for (const Panel &panel : std::exchange(panels, {})) {
      Polynomial values;
      Interval range;
      for (double &value : values)
        range.include(value = finite_or_zero(*next++));
      const Polynomial series = chebyshev_coefficients(values);
      const double size = std::max(range.magnitude(), least_size);
      // The last two Chebyshev coefficients estimate the error.
      const double error = (std::abs(series[degree]) + std::abs(series[degree - 1])) / size;
      const double length = panel.far - panel.near;
      if (out_of_panels || is_final(panel, error, range.width() / size, least_length)) {
        const Polynomial mean = running_mean(series);
        pieces.push_back({.start = std::min(panel.near, panel.far),
                          .near = panel.near,
                          .length = length,
                          .coefficients = mean,
                          .change = length * std::reduce(mean.begin(), mean.end())});
      } else {
        least_size = std::max(least_size, negligible * std::abs(series[0] * length) /
                                              segments_[segment].width());
        panels.push_back({panel.near, panel.near + length / 2, error});
        panels.push_back({panel.near + length / 2, panel.far, error});
      }
    }
  }
  std::sort(pieces.begin(), pieces.end(),
            [](const Piece &a, const Piece &b) { return a.start < b.start; });
  return pieces;
}

auto LawTable::monotone_pieces(const ParametrizedLaws::Parameters &parameters, int segment) const
    -> std::vector<Piece> {
  const std::vector<double> ends = law_.breakpoints(parameters, segments_[segment]);
  const double *values = law_.values(parameters, ends);
  std::vector<Piece> pieces;
  for (std::size_t i = 0; i + 1 < ends.size(); ++i) {
    const std::size_t near = segment < 0 ? i + 1 : i;
    const double length = (segment < 0 ? -1 : 1) * (ends[i + 1] - ends[i]);
    const double rise = values[i + 1] - values[i];
    pieces.push_back({.start = ends[i],
                      .near = ends[near],
                      .length = length,
                      .coefficients = {rise < 0 ? -1.0 : 1.0, finite_or_zero(values[near])},
                      .change = std::copysign(finite_or_zero(rise), length)});
  }
  return pieces;
}

/// Sums outward from the origin, so that a huge part far away costs no digits near it.
void LawTable::extend(PiecewiseFunction &table, const ParametrizedLaws::Parameters &parameters,
                      double u) const {
  const int needed = segments_.find(u);
  while (needed < table.first || needed >= table.last) {
    const bool upward = needed >= table.last;
    const int segment = upward ? table.last++ : --table.first;
    std::vector<Piece> pieces = kind_ == integral ? fitted_pieces(parameters, segment)
                                                  : monotone_pieces(parameters, segment);
    double &sum = upward ? table.at_high : table.at_low;
    for (std::size_t i = 0; i < pieces.size(); ++i) {
      Piece &piece = pieces[upward ? i : pieces.size() - 1 - i];
      piece.base = sum;
      sum += piece.change;
    }
    table.pieces.insert(upward ? table.pieces.end() : table.pieces.begin(), pieces.begin(),
                        pieces.end());
    table.covered.include(segments_[segment]);
    piece_count_ += pieces.size();
  }
}

auto LawTable::table_for(const ParametrizedLaws::Parameters &parameters) const
    -> PiecewiseFunction & {
  if (piece_count_ > max_pieces && !parameters.empty()) {
    tables_.clear();
    piece_count_ = 0;
  }
  return tables_[parameters];
}

void LawTable::values(Arrays arguments, std::span<double> result) const {
  if (kind_ == variation)
    std::copy_n(law_.values(arguments, result.size()), result.size(), result.begin());
  ParametrizedLaws::Parameters parameters(arguments.size() - 1);
  PiecewiseFunction *table = nullptr;
  std::size_t piece_index = 0;
  for (std::size_t i = 0; i < result.size(); ++i) {
    const double u = arguments[0][i];
    bool valid = segments_.covers(u);
    for (std::size_t k = 0; k < parameters.size(); ++k) {
      valid = valid && !std::isnan(arguments[k + 1][i]);
      if (std::exchange(parameters[k], arguments[k + 1][i]) != arguments[k + 1][i])
        table = nullptr;
    }
    if (!valid) {
      result[i] = std::numeric_limits<double>::quiet_NaN();
      continue;
    }
    table = table != nullptr ? table : &table_for(parameters);
    if (!(table->covered.low <= u && u < table->covered.high))
      extend(*table, parameters, u);

    const std::vector<Piece> &pieces = table->pieces;
    // Neighbouring points mostly lie in the same piece.
    if (piece_index + 1 >= pieces.size() || u < pieces[piece_index].start ||
        u >= pieces[piece_index + 1].start)
      piece_index = std::upper_bound(pieces.begin() + 1, pieces.end(), u,
                                     [](double a, const Piece &piece) { return a < piece.start; }) -
                    pieces.begin() - 1;
    const Piece &piece = pieces[piece_index];
    if (kind_ == variation) {
      result[i] = piece.base + piece.coefficients[0] * (result[i] - piece.coefficients[1]);
      continue;
    }
    const double s = (u - piece.near) / piece.length;
    double mean = piece.coefficients[degree];
    for (std::size_t power = degree; power-- > 0;)
      mean = mean * s + piece.coefficients[power];
    result[i] = piece.base + (u - piece.near) * mean;
  }
}

bool LawTable::derivatives(std::size_t k, Arrays arguments, std::span<double> result) const {
  // A parameter has units, so the step is relative.
  constexpr double relative_step = 1e-6;
  const auto step = [&](std::size_t i) {
    return relative_step * (arguments[k][i] != 0 ? std::abs(arguments[k][i]) : 1);
  };
  std::vector<double> shifted(result.size());
  std::vector<double> below(result.size());
  std::vector<const double *> moved(arguments.begin(), arguments.end());
  moved[k] = shifted.data();
  for (const int side : {-1, 1}) {
    for (std::size_t i = 0; i < result.size(); ++i)
      shifted[i] = arguments[k][i] + side * step(i);
    values(moved, side < 0 ? std::span(below) : result);
  }
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = (result[i] - below[i]) / (2 * step(i));
  return true;
}

} // namespace saltus::formula
