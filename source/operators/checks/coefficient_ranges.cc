#include <saltus/base/parallel.h>
#include <saltus/operators/checks/coefficient_ranges.h>
#include <saltus/operators/kernels/evaluator.h>

#include <numbers>

namespace saltus {
namespace {

/// The extremes of several quantities; values that are not numbers are passed over.
class Extremes {
public:
  explicit Extremes(std::size_t count)
      : least_(count, std::numeric_limits<double>::infinity()), greatest_(count, 0.0) {}

  void note(const Evaluator &values) {
    for (std::size_t i = 0; i < least_.size(); ++i)
      for (unsigned lane = 0; lane < lanes; ++lane) {
        least_[i] = std::min(least_[i], (*values[i])[lane]);
        greatest_[i] = std::max(greatest_[i], (*values[i])[lane]);
      }
  }
  double least(std::size_t i) const { return parallel::min(least_[i]); }
  double greatest(std::size_t i) const { return parallel::max(greatest_[i]); }

private:
  std::vector<double> least_, greatest_;
};

/// The indices of cell_quantities(), named after the members that they give.
enum Quantity : std::uint8_t {
  of_diffusivity,
  of_entry,
  of_convection_dominance,
  of_peclet,
  of_epsilon,
  of_scale_ratio,
  of_diffusion_dominance,
  quantities
};

std::vector<Expression> cell_quantities(const WeakForm &form, int material) {
  const CellIntegrand &cell = form.cell(material);
  const int dimension = form.problem().dimension;
  const Expression diffusivity =
      mean_diagonal(form.problem().materials[material].diffusion, dimension);
  const Expression reaction = abs((cell.storage - cell.source).derivative(Variable::u));
  Expression speed;
  Expression volume = 1;
  for (int d = 0; d < dimension; ++d) {
    speed = speed + abs(cell.flux[d].derivative(Variable::u)) +
            abs(cell.source.derivative(Variable::ux + d));
    volume = volume * slot::resolution;
  }
  const Expression shortest_wave = 1 / Expression(slot::resolution);
  // Convection stands out most at the wave number at which diffusion equals reaction.
  constexpr double least_divisor = 1e-300;
  const Expression worst_wave =
      max(min(sqrt(reaction / max(diffusivity, least_divisor)), shortest_wave),
          std::numbers::pi / form.extent());
  return {diffusivity,
          volume * (diffusivity * shortest_wave * shortest_wave + reaction),
          speed * worst_wave / (diffusivity * worst_wave * worst_wave + reaction),
          speed / (diffusivity * shortest_wave),
          form.problem().obstacle ? cell.epsilon / cell.automatic_epsilon : 1,
          form.extent() * shortest_wave,
          diffusivity * shortest_wave * shortest_wave / reaction};
}

double greatest_boundary_entry(const DiscreteProblem &problem, Evaluator &values) {
  const FormulaTable<WeakForm::FaceKind> formulas([&](const WeakForm::FaceKind &kind) {
    return std::vector{problem.weak_form().face(kind).stiffness};
  });
  double greatest = 0;
  for (const FaceBatch &batch : problem.space().face_batches()) {
    if (problem.has_jump(batch) || formulas[DiscreteProblem::kind(batch)].all_zero())
      continue;
    values.run(formulas[DiscreteProblem::kind(batch)], batch,
               QuadratureRule::centre(batch.shape()));
    const Pack<> entries = values.integral(0);
    for (unsigned lane = 0; lane < batch.count(); ++lane)
      greatest = std::max(greatest, entries[lane]);
  }
  return parallel::max(greatest);
}

std::vector<double> mean_contact_ratios(const DiscreteProblem &problem, Evaluator &values) {
  const FormulaTable<WeakForm::FaceKind> formulas([&](const WeakForm::FaceKind &kind) {
    const FaceIntegrand &face = problem.weak_form().face(kind);
    return std::vector{face.stiffness / (face.diffusivity * slot::stable_penalty)};
  });
  std::vector<double> means(problem.problem().interfaces.size(), 0.0);
  if (means.empty())
    return {};
  std::vector<double> counts = means;
  for (const FaceBatch &batch : problem.space().face_batches()) {
    if (batch.interface < 0)
      continue;
    values.run(formulas[DiscreteProblem::kind(batch)], batch,
               QuadratureRule::centre(batch.shape()));
    for (unsigned lane = 0; lane < batch.count(); ++lane)
      if (const double logarithm = std::log((*values[0])[lane]); std::isfinite(logarithm)) {
        means[batch.interface] += logarithm;
        ++counts[batch.interface];
      }
  }
  parallel::sum(means);
  parallel::sum(counts);
  for (std::size_t i = 0; i < means.size(); ++i)
    means[i] = !problem.has_resistance(static_cast<int>(i)) ? 1
               : counts[i] > 0                              ? std::exp(means[i] / counts[i])
                                                            : 0;
  return means;
}

} // namespace

CoefficientRanges::CoefficientRanges(const DiscreteProblem &problem, const State &state) {
  const WeakForm &form = problem.weak_form();
  Evaluator values(problem, state);
  const FormulaTable<int> on_cells([&](int material) { return cell_quantities(form, material); });
  Extremes cells(quantities);
  for (const CellBatch &batch : problem.space().cell_batches()) {
    if (problem.is_fixed(batch.material))
      continue;
    values.run(on_cells[batch.material], batch, QuadratureRule::centre(batch.shape()));
    cells.note(values);
  }
  least_diffusivity = cells.least(of_diffusivity);
  greatest_diffusivity = cells.greatest(of_diffusivity);
  least_entry = cells.least(of_entry);
  greatest_entry = cells.greatest(of_entry);
  convection_dominance = cells.greatest(of_convection_dominance);
  cell_peclet = cells.greatest(of_peclet);
  least_epsilon = cells.least(of_epsilon);
  diffusion_dominance = cells.greatest(of_diffusion_dominance);
  scale_ratio = cells.greatest(of_scale_ratio);
  greatest_entry = std::max(greatest_entry, greatest_boundary_entry(problem, values));
  if (problem.is_continuous())
    return;

  const FormulaTable<WeakForm::FaceKind> on_faces([&](const WeakForm::FaceKind &kind) {
    return std::vector{form.face(kind).penalty /
                       (form.face(kind).diffusivity * slot::stable_penalty)};
  });
  Extremes faces(1);
  for (const FaceBatch &batch : problem.space().face_batches())
    if (problem.has_jump(batch)) {
      values.run(on_faces[DiscreteProblem::kind(batch)], batch,
                 QuadratureRule::centre(batch.shape()));
      faces.note(values);
    }
  least_penalty = faces.least(0);
  greatest_penalty = faces.greatest(0);
  contact_ratios = mean_contact_ratios(problem, values);
  for (const double ratio : contact_ratios)
    greatest_penalty = std::max(greatest_penalty, ratio);
}

bool is_nearly_constant_in_cells(const DiscreteProblem &problem, const State &state) {
  // A coefficient may vary by this factor in a cell. The condition number grows by that at most.
  constexpr double greatest_ratio = 1.5;
  if (!problem.space().has_uniform_measure() || problem.problem().obstacle ||
      problem.method().mass_lumping)
    return false;
  const int dimension = problem.space().dimension();
  Evaluator values(problem, state);
  Pack<> excess = 0.0;
  for (const CellBatch &batch : problem.space().cell_batches()) {
    const Formulas &formulas =
        problem.weak_form().derivative(batch.material, CellPart::main, Purpose::surrogate);
    if (formulas.is_uniform())
      continue;
    values.run(formulas, batch, problem.rule(batch));
    const auto spread = [&](std::size_t output) {
      const Pack<> *at_points = values[output];
      Pack<> least = at_points[0];
      for (unsigned q = 1; q < values.size(); ++q)
        least = min(least, at_points[q]);
      return std::pair{least, values.greatest(output) - least};
    };
    // Each entry of the diffusion counts against the least entry of its diagonal.
    Pack<> least_diagonal = HUGE_VAL;
    Pack<> variation = 0.0;
    for (int i = 0; i < dimension; ++i)
      for (int j = i; j < dimension; ++j) {
        const auto [least, width] = spread(output::diffusion + 3 * i + j);
        least_diagonal = i == j ? min(least_diagonal, least) : least_diagonal;
        variation = max(variation, width);
      }
    const auto [least_reaction, reaction_width] = spread(output::reaction);
    const Pack<> h = gather_lanes(problem.space().diameters(), batch.cells);
    excess = max(excess, max(variation - (greatest_ratio - 1) * least_diagonal,
                             reaction_width - (greatest_ratio - 1) *
                                                  (least_reaction + least_diagonal / (h * h))));
  }
  return !parallel::any(!is_zero(excess));
}

} // namespace saltus
