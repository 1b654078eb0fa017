#include <saltus/analysis/stability.h>

#include "eigensolver.h"

#include <saltus/base/parallel.h>
#include <saltus/operators/checks/coefficient_ranges.h>
#include <saltus/operators/jacobian.h>
#include <saltus/operators/kernels/evaluator.h>
#include <saltus/solvers/algebraic.h>
#include <saltus/solvers/floating.h>
#include <saltus/solvers/krylov.h>

#include <numeric>

namespace saltus {
namespace {

/// The form whose matrix gives Larson and Niklasson's norm:
/// (A grad v, grad v) + sum over faces of  l |{A grad v}.n|^2 + |[v]|^2 / l.
class InfSupNormForm : public FormBase {
public:
  InfSupNormForm() { has_face_terms = true; }

  FaceWeights weights(const Face &face) const override { return {.penalty = 1 / face.length()}; }
  void add_face_terms(const FaceValues &face, FaceTerms &terms) const override {
    for (unsigned q = 0; q < face.size(); ++q) {
      const Trace flux = face.average_flux(q);
      terms.add(face.length() * face.weight(q), flux, flux);
    }
  }
};

SparseMatrix transposed(const SparseMatrix &matrix) { return combine(0, matrix, 1, matrix, true); }

double magnitude(const SparseMatrix &matrix) { return matrix.row_magnitudes().linfty_norm(); }

} // namespace

StabilityAnalysis::StabilityAnalysis(const DiscreteProblem &problem, const State &state)
    : problem_(problem), state_(state) {
  const bool is_floating = !problem.problem().has_dirichlet_boundary();
  free_unknowns_ = problem.unknowns().global_size() - (is_floating ? 1 : 0) -
                   parallel::sum(std::uint64_t{problem.unknowns().fixed().size()});
  if (free_unknowns_ < 2)
    throw InputError("The space has fewer than two free unknowns to analyze. Raise "
                     "Mesh/Refinements or Discretization/Degree.");
  if (!is_floating)
    return;
  // Far below the least eigenvalue that is not zero, which is about A / extent^2.
  constexpr double relative_shift = 1e-6;
  shift_ = relative_shift * CoefficientRanges(problem, state).greatest_diffusivity /
           std::pow(problem.space().extent(), 2);
  basis_integrals_ = basis_integrals(problem);
}

auto StabilityAnalysis::largest_eigenvalue(const Factors &factors,
                                           const SparseMatrix &inner_product) const -> Extreme {
  const auto project = [&](Vector &x) {
    const double mean = shift_ > 0 ? basis_integrals_ * x / problem_.space().measure() : 0;
    for (double &value : x)
      value -= mean;
    for (const std::uint32_t index : problem_.unknowns().fixed())
      x[index] = 0;
  };
  const OperatorFunction map([&](Vector &result, const Vector &x) {
    Vector current = x;
    project(current);
    for (const LinearOperator *factor : factors) {
      factor->vmult(result, current);
      current.swap(result);
    }
    project(current);
    result.swap(current);
  });
  const Eigenpair pair = largest_eigenpair(map, inner_product, free_unknowns_);
  Extreme extreme{pair.value, Vector(problem_.space().size())};
  problem_.add_correction(extreme.mode, 1 / pair.vector.linfty_norm(), pair.vector);
  return extreme;
}

auto StabilityAnalysis::least_singular_value(const SparseMatrix &matrix,
                                             const SparseMatrix &norm) const -> Extreme {
  // This lets a singular matrix be factored, and moves no singular value by more than itself.
  constexpr double relative_perturbation = 1e-13;
  const double perturbation = relative_perturbation * magnitude(matrix) / magnitude(norm);
  const SparseMatrix regular = combine(1, matrix, perturbation, norm);
  const DirectSolver inverse(regular);
  const DirectSolver transposed_inverse(transposed(regular));
  Extreme extreme = largest_eigenvalue({&norm, &transposed_inverse, &norm, &inverse}, norm);
  extreme.value = 1 / std::sqrt(extreme.value);
  return extreme;
}

SparseMatrix StabilityAnalysis::diffusion_matrix(Method method) const {
  const Problem &given = problem_.problem();
  return assemble(problem_.variant(given.diffusion_only(), std::move(method)), state_,
                  {.shift = shift_});
}

auto StabilityAnalysis::inf_sup() const -> Extreme {
  Method method = problem_.method();
  if (!problem_.is_continuous())
    method.form = std::make_shared<InfSupNormForm>();
  const SparseMatrix norm = diffusion_matrix(std::move(method));
  return least_singular_value(assemble(problem_, state_, {.shift = shift_}),
                              combine(0.5, norm, 0.5, norm, true));
}

double StabilityAnalysis::condition() const {
  const SparseMatrix matrix = assemble(problem_, state_, {.shift = shift_});
  const SparseMatrix mass = assemble(problem_, state_, {.purpose = Purpose::mass});
  const SparseMatrix transpose = transposed(matrix);
  const DirectSolver inverse_mass(mass);
  const double greatest = std::sqrt(
      largest_eigenvalue({&matrix, &inverse_mass, &transpose, &inverse_mass}, mass).value);
  return greatest / least_singular_value(matrix, mass).value;
}

SparseMatrix StabilityAnalysis::symmetric_diffusion(double sigma) const {
  Method method = problem_.method();
  method.penalty = sigma;
  method.penalty_factor = 1;
  const SparseMatrix matrix = diffusion_matrix(std::move(method));
  return combine(0.5, matrix, 0.5, matrix, true);
}

auto StabilityAnalysis::minimal_penalty() const -> std::optional<Extreme> {
  if (problem_.is_continuous())
    return {};
  Method automatic = problem_.method();
  automatic.penalty.reset();
  automatic.penalty_factor = 1;
  const DiscreteProblem reference = problem_.variant(problem_.problem(), automatic);
  double stable_sigma = 2 * StabilityAnalysis(reference, state_).penalty_in_use().second;
  if (stable_sigma == 0)
    return {};
  // With S(sigma) = S(s) - (s - sigma) J, definiteness is lost where s - sigma is one over the
  // largest eigenvalue of S(s)^-1 J. That needs S(s) definite, so s = stable_sigma is raised until
  // a search of limited length finds no direction of negative curvature.
  constexpr int most_attempts = 6, search_iterations = 500;
  constexpr double growth = 8;
  // A J below this share of S is rounding: the form does not use sigma.
  constexpr double rounding = 1e-12;
  // A result below this share of s cannot be told from zero, at the eigensolver's accuracy.
  constexpr double accuracy = 1e-5;
  for (int attempt = 0; attempt < most_attempts; ++attempt, stable_sigma *= growth) {
    const SparseMatrix stable = symmetric_diffusion(stable_sigma);
    const SparseMatrix jumps =
        combine(1 / stable_sigma, symmetric_diffusion(2 * stable_sigma), -1 / stable_sigma, stable);
    if (stable_sigma * magnitude(jumps) <= rounding * magnitude(stable))
      return {};
    if (find_negative_curvature(stable, jacobi(stable.row_magnitudes()), stable.size(),
                                search_iterations))
      continue;
    const DirectSolver inverse(stable);
    Extreme extreme = largest_eigenvalue({&jumps, &inverse}, stable);
    extreme.value = stable_sigma - 1 / extreme.value;
    if (extreme.value < accuracy * stable_sigma)
      extreme.value = 0;
    return extreme;
  }
  throw RunError("No penalty makes the form's symmetric part positive definite.");
}

std::pair<double, double> StabilityAnalysis::penalty_in_use() const {
  const Method &method = problem_.method();
  const FormulaTable<WeakForm::FaceKind> formulas([&](const WeakForm::FaceKind &kind) {
    const Expression sigma = method.penalty_factor * problem_.weak_form().face(kind).sigma;
    return std::vector{method.penalty ? sigma : sigma * slot::stable_penalty};
  });
  Evaluator values(problem_, state_);
  double least = std::numeric_limits<double>::infinity();
  double most = 0;
  for (const FaceBatch &batch : problem_.space().face_batches()) {
    if (!problem_.has_jump(batch))
      continue;
    values.run(formulas[DiscreteProblem::kind(batch)], batch,
               QuadratureRule::centre(batch.shape()));
    for (unsigned lane = 0; lane < batch.count(); ++lane) {
      const double sigma =
          (*values[0])[lane] *
          (method.penalty ? 1 : problem_.space().face_lengths()[batch.faces[lane]]);
      least = std::min(least, sigma);
      most = std::max(most, sigma);
    }
  }
  return {parallel::min(least), parallel::max(most)};
}

auto StabilityAnalysis::wop_spectrum() const -> WopSpectrum {
  Method first_power = problem_.method();
  first_power.penalty_power = [](double) { return 1.0; };
  const SparseMatrix b = assemble_penalties(problem_, std::move(first_power), state_, {.shift = 1});
  const SparseMatrix matrix = diffusion_matrix(problem_.method());
  const SparseMatrix symmetric = combine(0.5, matrix, 0.5, matrix, true);
  const SparseMatrix skew = combine(0.5, matrix, -0.5, matrix, true);
  const SparseMatrix skew_transposed = transposed(skew);
  const DirectSolver b_inverse(b);
  const DirectSolver symmetric_inverse(symmetric);
  const double greatest = largest_eigenvalue({&symmetric, &b_inverse}, b).value;
  constexpr double rounding = 1e-14;
  const bool has_skew_part = magnitude(skew) > rounding * magnitude(symmetric);
  return {greatest * largest_eigenvalue({&b, &symmetric_inverse}, b).value,
          has_skew_part
              ? std::sqrt(
                    largest_eigenvalue({&skew, &b_inverse, &skew_transposed, &b_inverse}, b).value)
              : 0};
}

} // namespace saltus
