#include <saltus/stabilization/trace_factors.h>

#include <saltus/base/timer.h>
#include <saltus/operators/stabilization.h>

#include <numeric>

namespace saltus {
namespace {

/// Where the diffusion vanishes in a cell, a side with this factor has no weight left.
constexpr double largest_factor = 1e12;
/// Where u alone makes it vary more, the cell is a front cell, or holds noise around a zero of A.
constexpr double largest_factor_of_u = 1e3;
/// These keep divisors positive. The determinant is that of a tensor scaled to a trace of 1.
constexpr double least_diffusion = 1e-200, least_determinant = 1e-30;

/// The upper triangle by rows. `entry[i][j]` is the index into it.
using SymmetricTensor = std::array<Pack<>, 6>;
constexpr std::array<std::array<int, 3>, 3> entry{{{0, 1, 2}, {1, 3, 4}, {2, 4, 5}}};

/// The trace constant of the gradients, which are of one degree less, over that of the penalty.
double needed_share(const Element &element) {
  const double p = element.degree();
  const double d = element.dimension();
  return is_simplex(element.shape()) ? p * (p - 1 + d) / ((p + 1) * (p + d))
                                     : p * p / ((p + 1) * (p + 1));
}

/// The inverse of the leading block, by cofactors. A tensor that is singular is made just regular.
SymmetricTensor inverse(SymmetricTensor a, int dimension) {
  const Pack<> scale = max(a[0] + a[3] + a[5], Pack<>(least_diffusion));
  for (Pack<> &value : a)
    value /= scale;
  for (int d = 0; d < 3; ++d)
    a[entry[d][d]] += d < dimension ? 1 / largest_factor : 1;
  SymmetricTensor result;
  for (int i = 0; i < 3; ++i)
    for (int j = i; j < 3; ++j)
      result[entry[i][j]] =
          a[entry[(i + 1) % 3][(j + 1) % 3]] * a[entry[(i + 2) % 3][(j + 2) % 3]] -
          a[entry[(i + 1) % 3][(j + 2) % 3]] * a[entry[(i + 2) % 3][(j + 1) % 3]];
  const Pack<> determinant =
      max(a[0] * result[0] + a[1] * result[1] + a[2] * result[2], Pack<>(least_determinant));
  for (Pack<> &value : result)
    value /= determinant * scale;
  return result;
}

/// A bound on the largest eigenvalue of a b, from the mean and the variance of all (Wolkowicz and
/// Styan 1980). It is exact in 2D.
Pack<> largest_eigenvalue(const SymmetricTensor &a, const SymmetricTensor &b, int dimension) {
  std::array<std::array<Pack<>, 3>, 3> product;
  for (int i = 0; i < dimension; ++i)
    for (int j = 0; j < dimension; ++j) {
      product[i][j] = 0.0;
      for (int k = 0; k < dimension; ++k)
        product[i][j] += a[entry[i][k]] * b[entry[k][j]];
    }
  Pack<> mean = 0.0;
  Pack<> mean_square = 0.0;
  for (int i = 0; i < dimension; ++i) {
    mean += product[i][i] / dimension;
    for (int j = 0; j < dimension; ++j)
      mean_square += product[i][j] * product[j][i] / dimension;
  }
  return mean + sqrt((dimension - 1.0) * max(Pack<>(0.0), mean_square - mean * mean));
}

/// The inverse of the cell's mean tensor, times the least number that makes it a bound.
SymmetricTensor tensor_inverse_bound(const Evaluator &values, int dimension) {
  SymmetricTensor mean;
  for (std::size_t i = 0; i < mean.size(); ++i)
    mean[i] = std::accumulate(values[i], values[i] + values.size(), Pack<>(0.0)) / values.size();
  Pack<> factor = 1.0;
  for (unsigned q = 0; q < values.size(); ++q) {
    SymmetricTensor here;
    for (std::size_t i = 0; i < here.size(); ++i)
      here[i] = values[i][q];
    factor = max(factor, largest_eigenvalue(inverse(here, dimension), mean, dimension));
  }
  SymmetricTensor result = inverse(mean, dimension);
  for (Pack<> &value : result)
    value *= factor;
  return result;
}

/// C = I / min A, over the cell's quadrature points.
SymmetricTensor scalar_inverse_bound(const Evaluator &values) {
  Pack<> least = values[0][0];
  for (unsigned q = 1; q < values.size(); ++q)
    least = min(least, values[0][q]);
  const Pack<> inverse = 1.0 / max(Pack<>(least_diffusion), least);
  return {inverse, 0.0, 0.0, inverse, 0.0, inverse};
}

bool is_scalar(const Material &material, int dimension) {
  return !material.has_gradient_law() && is_isotropic(material.diffusion, dimension);
}

std::vector<Expression> scalar_diffusions(const Problem &problem) {
  std::vector<Expression> scalars;
  for (const Material &material : problem.materials)
    scalars.push_back(material.fixed_value                     ? 1
                      : is_scalar(material, problem.dimension) ? material.diffusion[0][0]
                                                               : -1);
  return scalars;
}

} // namespace

TraceFactors::TraceFactors(const DiscreteProblem &problem)
    : problem_(problem), scalars_(scalar_diffusions(problem.problem())),
      diffusions_([&problem](int material) {
        const TensorExpression a =
            problem.problem().materials[material].tangent_diffusion(problem.space().dimension());
        std::vector<Expression> entries;
        for (int i = 0; i < 3; ++i)
          for (int j = i; j < 3; ++j)
            entries.push_back(i == j ? a[i][i] : (a[i][j] + a[j][i]) / 2);
        return entries;
      }),
      conormals_([&problem](const WeakForm::FaceKind &kind) {
        std::vector<Expression> outputs;
        for (const VectorExpression &conormal : problem.weak_form().face(kind).plain_conormals)
          outputs.insert(outputs.end(), conormal.begin(), conormal.end());
        return outputs;
      }) {
  const auto &materials = problem.problem().materials;
  for (int m = 0; m < static_cast<int>(materials.size()); ++m) {
    applies_ =
        applies_ || (problem.needs_penalty() && has_trace_factors(materials[m], problem.method()));
    variables_ |= diffusions_[m].variables();
  }
}

/// Whether each material's diffusion varies too little over the whole domain to need a factor.
bool TraceFactors::is_nearly_uniform(const State &state) const {
  const Space &space = problem_.space();
  // Stands for the gradients of the fields, whose range is not known.
  constexpr double unbounded = 1e30;
  ArgumentBox box;
  for (int d = 0; d < 3; ++d)
    box[Variable::x + d] = {space.bounds().first[d], space.bounds().second[d]};
  box.set(Variable::t, state.t);
  box.set(Variable::step, state.step);
  if (state.u != nullptr)
    box[Variable::u] = nodal_interval(*state.u);
  box[Variable::u].include(problem_.problem().boundary_values);
  for (int other = 0; other < std::ssize(problem_.problem().fields); ++other) {
    box[field_variable(other)] = problem_.range_of_field(other);
    for (int d = 1; d <= 3; ++d)
      box[field_variable(other) + d] = {-unbounded, unbounded};
  }
  scalars_.run(box);
  // At least the needed_share() of any element.
  const double share = space.max_degree() / (space.max_degree() + 1.0);
  for (std::size_t m = 0; m < problem_.problem().materials.size(); ++m)
    if (!(scalars_[m].low > 0 && share * scalars_[m].high <= scalars_[m].low))
      return false;
  return true;
}

auto TraceFactors::inverse_bounds(Evaluator &values) const -> std::vector<InverseBound> {
  const Space &space = problem_.space();
  std::vector<InverseBound> result(space.mesh().owned_count());
  for (const CellBatch &batch : space.cell_batches()) {
    values.run(diffusions_[batch.material], batch, problem_.rule(batch));
    const SymmetricTensor inverse_bound =
        is_scalar(problem_.problem().materials[batch.material], space.dimension())
            ? scalar_inverse_bound(values)
            : tensor_inverse_bound(values, space.dimension());
    for (unsigned lane = 0; lane < batch.count; ++lane)
      for (std::size_t i = 0; i < inverse_bound.size(); ++i)
        result[batch[lane]][i] = inverse_bound[i][lane];
  }
  return space.mesh().with_ghosts(std::move(result));
}

auto TraceFactors::compute(const State &state) const -> Factors {
  if (!applies_ || is_nearly_uniform(state))
    return {};
  const Timed timed("stabilization");
  const Space &space = problem_.space();
  const int dimension = space.dimension();
  Evaluator values(problem_, state);
  const std::vector<InverseBound> cell_bounds = inverse_bounds(values);

  const double limit =
      (variables_ & variables_named("x", 3)).any() ? largest_factor : largest_factor_of_u;
  Factors factors;
  for (const FaceBatch &batch : space.face_batches()) {
    if (!problem_.has_jump(batch))
      continue;
    values.run(conormals_[DiscreteProblem::kind(batch)], batch, problem_.rule(batch));
    for (int side = 0; side < batch.side_count(); ++side) {
      SymmetricTensor inverse_bound;
      for (unsigned lane = 0; lane < lanes; ++lane)
        for (std::size_t i = 0; i < inverse_bound.size(); ++i)
          inverse_bound[i][lane] = cell_bounds[batch.sides[side][lane]][i];
      const std::array conormal{values[3 * side], values[3 * side + 1], values[3 * side + 2]};
      Pack<> most = 0.0;
      for (unsigned q = 0; q < values.size(); ++q) {
        Pack<> energy = 0.0;
        Pack<> diffusivity = 0.0;
        for (int i = 0; i < dimension; ++i) {
          diffusivity +=
              (side == 0 ? 1.0 : -1.0) * conormal[i][q] * values.geometry(side).normal(i)[q];
          for (int j = 0; j < dimension; ++j)
            energy += conormal[i][q] * inverse_bound[entry[i][j]] * conormal[j][q];
        }
        most = max(most, energy / diffusivity);
      }
      most *= needed_share(*batch.sides[side].element);
      for (unsigned lane = 0; lane < batch.count(); ++lane) {
        if (!(most[lane] > 1) ||
            (has_fronts(state) && state.stabilization->touches_front(batch, lane)))
          continue;
        factors.resize(space.mesh().faces().size(), {1, 1});
        factors[batch.faces[lane]][side] = std::min(most[lane], limit);
      }
    }
  }
  return factors;
}

} // namespace saltus
