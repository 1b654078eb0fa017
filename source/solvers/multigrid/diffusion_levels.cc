#include <saltus/solvers/multigrid.h>

#include "block_factorization.h"
#include "cell_tensors.h"
#include "chebyshev.h"
#include "coarser_mesh.h"
#include "cycle.h"
#include "face_means.h"
#include "galerkin_operator.h"
#include "local_solve.h"

#include <saltus/base/memory.h>
#include <saltus/operators/stabilization.h>
#include <saltus/solvers/algebraic.h>

namespace saltus {
namespace {

/// Beyond this CellTensors::anisotropies, an aspect ratio of about 10, a point smoother needs so
/// many iterations that a costlier one pays.
constexpr double tolerable_anisotropy = 20;
/// Cells from this on are solved for with the worst ones, unless they are too many.
constexpr double marked_anisotropy = 8;
/// Beyond this, single precision loses the weak direction.
constexpr double anisotropy_of_single_precision = 3e4;
/// Below this diffusion number, smoothing alone solves the level of degree 1.
constexpr double mass_dominates = 3;

/// Below this one the coarse levels have little to do, and a cycle with a third of the smoothing
/// costs less than the iterations that it adds.
constexpr double short_cycle = 30;
/// Below this one, algebraic multigrid has to reach no farther than some tens of cells.
constexpr double light_coarse_solver = 1000;

/// The steps of a point smoother, by measurement. It does less in 3D, for linear elements and for
/// tetrahedra.
int point_steps(const DiscreteProblem &problem, const Unknowns &level, double diffusion_number) {
  const Space &space = problem.space();
  const bool plane = space.dimension() == 2;
  const bool tetrahedra = space.mesh().coarse().cells.front().shape == Shape::tetrahedron;
  const bool follows_smoothing = !problem.is_continuous() && space.min_degree() <= 3;
  if (level.is_continuous())
    return plane || follows_smoothing ? 2 : tetrahedra && space.min_degree() > 4 ? 6 : 3;
  const Method &method = problem.method();
  const bool mild_penalty =
      !method.penalty && method.penalty_factor < 4 && !method.form->has_own_terms();
  const int steps = tetrahedra                                         ? 7
                    : space.min_degree() == 1                          ? 5
                    : plane && space.max_degree() == 2 && mild_penalty ? 2
                                                                       : 3;
  return mild_penalty && diffusion_number < short_cycle ? (steps + 2) / 3 : steps;
}

/// The owned cells with an anisotropy above the limit, and those across their faces.
std::vector<std::uint8_t> poor_cells(const Mesh &mesh, const CellTensors &tensors, double limit) {
  std::vector<std::uint8_t> poor;
  for (const float anisotropy : tensors.anisotropies)
    poor.push_back(anisotropy > limit ? 1 : 0);
  poor = mesh.with_ghosts(std::move(poor));
  std::vector<std::uint8_t> marked = poor;
  for (const MeshFace &face : mesh.faces())
    if (!face.at_boundary() && (poor[face.cells[0]] != 0 || poor[face.cells[1]] != 0))
      marked[face.cells[0]] = marked[face.cells[1]] = 1;
  marked.resize(mesh.owned_count());
  return marked;
}

template <typename Number>
class AverageRelaxation final : public ApproximateInverse<Number> {
public:
  explicit AverageRelaxation(std::shared_ptr<const FaceMeans> means) : means_(std::move(means)) {}
  void apply(Number *result, const Number *x) const override { means_->relax_averages(result, x); }

private:
  std::shared_ptr<const FaceMeans> means_;
};

/// Chooses each level's operator, smoother and transfer from the properties of the problem.
template <typename Number>
class LevelBuilder {
  using Chebyshev = ChebyshevSmoother<Number>;
  using Operator = GalerkinOperator<Number>;

public:
  LevelBuilder(const Hierarchy &hierarchy, const State &state, const MultigridOptions &options)
      : hierarchy_(hierarchy), problem_(hierarchy.problem()), space_(problem_.space()),
        options_(options), linearization_(std::make_shared<Linearization<Number>>(
                               problem_, state, Purpose::surrogate, options.shift,
                               Simplifications{.centre_values = options.centre_values,
                                               .without_jump_faces = options.terms_are_penalty})),
        tensors_(*linearization_),
        // Front cells and obstacles make the error rough, however small the step.
        diffusion_number_(has_fronts(state) || problem_.problem().obstacle
                              ? HUGE_VAL
                              : tensors_.diffusion_number) {}

  bool resolves_weak_directions() const {
    return std::is_same_v<Number, double> ||
           tensors_.greatest_anisotropy < anisotropy_of_single_precision;
  }

  std::unique_ptr<LinearOperator> build() {
    cycle_->keep(linearization_);
    const bool by_means = options_.terms_are_penalty && options_.term_factors.empty();
    if (options_.terms && !by_means)
      terms_ =
          std::make_shared<FaceTermOperator<Number>>(space_, options_.terms, options_.term_factors);
    choose_cure();
    add_levels();
    std::shared_ptr<const LinearOperator> cycle = std::move(cycle_);
    return std::make_unique<OperatorFunction>(
        [cycle, means = means_](Vector &result, const Vector &x) {
          if (means)
            means->precondition(*cycle, result, x);
          else
            cycle->vmult(result, x);
        });
  }

private:
  enum class Cure { none, local_solves, factorization };

  bool has_simplices() const { return is_simplex(space_.mesh().coarse().cells.front().shape); }

  void choose_cure() {
    // The most unknowns to factorize exactly, as a share of all and in number.
    constexpr double greatest_share = 0.25;
    const double most_unknowns = space_.dimension() == 2 ? 2e5 : 4e4;
    if (tensors_.greatest_anisotropy <= tolerable_anisotropy || options_.terms)
      return;
    const auto all = static_cast<double>(space_.unknowns().global_size());
    for (const double limit : {marked_anisotropy, tolerable_anisotropy}) {
      poor_cells_ = poor_cells(space_.mesh(), tensors_, limit);
      double unknowns = 0;
      for (std::uint32_t cell = 0; cell < poor_cells_.size(); ++cell)
        unknowns += poor_cells_[cell] * space_.element(cell).size();
      if (parallel::sum(unknowns) <= std::min(most_unknowns, greatest_share * all)) {
        cure_ = Cure::local_solves;
        return;
      }
    }
    double block_entries = 0;
    for (std::uint32_t cell = 0; cell < poor_cells_.size(); ++cell)
      block_entries += std::pow(space_.element(cell).size(), 2) * (1 + space_.dimension());
    if (!parallel::any(2 * sizeof(Number) * block_entries >
                       static_cast<double>(available_memory_bytes())))
      cure_ = Cure::factorization;
  }

  void add_levels() {
    const std::vector<const Unknowns *> &spaces = hierarchy_.levels();
    for (std::size_t l = 0; l < spaces.size(); ++l) {
      const Unknowns &unknowns = *spaces[l];
      // A penalty on jumps vanishes on continuous functions.
      const bool has_terms = !unknowns.is_continuous() || !options_.terms_are_penalty;
      const auto matrix =
          std::make_shared<Operator>(*linearization_, unknowns, has_terms ? terms_ : nullptr);
      if (unknowns.is_continuous() && cure_ == Cure::factorization &&
          (tensors_.follow_axes || has_simplices()))
        return add_algebraic_level(matrix);
      if (l + 1 == spaces.size())
        return add_linear_level(matrix, has_terms && terms_);
      cycle_->add_level(
          {matrix, smoother_for(*matrix),
           std::make_unique<DegreeTransfer<Number>>(space_, unknowns, *spaces[l + 1])});
    }
  }

  std::unique_ptr<Smoother<Number>> smoother_for(const Operator &matrix) {
    const MatrixFree<Number> &classical = matrix.classical();
    const Unknowns &unknowns = classical.unknowns();
    const auto with = [&](std::unique_ptr<ApproximateInverse<Number>> inverse,
                          typename Chebyshev::Steps steps) {
      return std::make_unique<Chebyshev>(matrix, std::move(inverse), steps);
    };
    int steps = point_steps(problem_, unknowns, diffusion_number_);
    // Beside a costly smoother on the finest level more steps pay, and with costly face terms
    // fewer.
    if (unknowns.is_continuous())
      steps = cure_ == Cure::factorization ? 5 : terms_ && !options_.terms_are_penalty ? 2 : steps;
    if (cure_ == Cure::local_solves)
      return with(std::make_unique<LocalSolve<Number>>(classical, matrix.diagonal(), poor_cells_),
                  {steps});
    if (!unknowns.is_continuous() && options_.terms_are_penalty && !terms_) {
      means_ = std::make_shared<FaceMeans>(space_, *options_.terms,
                                           *BlockMatrix<Number>::of(classical, false));
      return with(std::make_unique<AverageRelaxation<Number>>(means_), {2, 6});
    }
    if (!unknowns.is_continuous() && cure_ == Cure::factorization) {
      const auto blocks = BlockMatrix<Number>::of(classical, true);
      return with(
          std::make_unique<BlockFactorization<Number>>(blocks, std::move(blocks->diagonal()), true),
          {2, 8});
    }
    return std::make_unique<Chebyshev>(matrix, matrix.diagonal(), typename Chebyshev::Steps{steps});
  }

  std::unique_ptr<ApproximateInverse<Number>>
  algebraic_solver(const SparseMatrix &matrix, const Unknowns &unknowns,
                   AmgKind kind = AmgKind::symmetric) const {
    std::unique_ptr<LinearOperator> solver;
    constexpr std::uint64_t worth_factorizing = 1000;
    if (unknowns.global_size() < worth_factorizing)
      solver = std::make_unique<DirectSolver>(matrix);
    else
      solver = make_amg(matrix, kind);
    return std::make_unique<ConvertedInverse<Number>>(std::move(solver), unknowns.size(),
                                                      unknowns.fixed());
  }

  static SparseMatrix assembled(const Operator &matrix) {
    MatrixBuilder builder(matrix.classical().unknowns());
    matrix.classical().assemble(builder);
    return builder.finish();
  }

  /// The last level, where cells are stretched.
  void add_algebraic_level(const std::shared_ptr<Operator> &matrix) {
    const Unknowns &unknowns = matrix->classical().unknowns();
    cycle_->add_level(
        {matrix,
         std::make_unique<Chebyshev>(
             *matrix,
             algebraic_solver(tensors_.follow_axes ? node_grid_matrix(*linearization_, unknowns)
                                                   : assembled(*matrix),
                              unknowns, AmgKind::stretched),
             typename Chebyshev::Steps{3, 8})});
  }

  /// The level of degree 1, and what solves it.
  void add_linear_level(const std::shared_ptr<Operator> &matrix, bool has_terms) {
    const Unknowns &unknowns = matrix->classical().unknowns();
    if (diffusion_number_ < mass_dominates && !has_terms) {
      // The condition of the mass matrix, and what diffusion adds to it.
      const double range = std::pow(3, space_.dimension()) * (1 + diffusion_number_) / 2;
      return cycle_->add_level(
          {matrix,
           std::make_unique<Chebyshev>(
               *matrix, matrix->diagonal(),
               typename Chebyshev::Steps{static_cast<int>(std::ceil(std::sqrt(range))), range})});
    }
    if (const CoarserMesh *coarser = cure_ == Cure::none ? hierarchy_.coarser_mesh() : nullptr) {
      cycle_->add_level({matrix, smoother_for(*matrix), coarser->transfer<Number>()});
      return cycle_->set_coarse_solver(
          algebraic_solver(coarser->galerkin_matrix(matrix->classical()), coarser->unknowns()));
    }
    // The face terms matter only for the functions that smoothing takes care of.
    if (has_terms)
      cycle_->add_level(
          {matrix, smoother_for(*matrix), std::make_unique<SameSpace<Number>>(unknowns.size())});
    cycle_->set_coarse_solver(algebraic_solver(
        assembled(*matrix), unknowns,
        diffusion_number_ < light_coarse_solver ? AmgKind::with_mass : AmgKind::symmetric));
  }

  const Hierarchy &hierarchy_;
  const DiscreteProblem &problem_;
  const Space &space_;
  const MultigridOptions &options_;
  std::shared_ptr<const Linearization<Number>> linearization_;
  CellTensors tensors_;
  double diffusion_number_;
  Cure cure_ = Cure::none;
  std::vector<std::uint8_t> poor_cells_;
  std::shared_ptr<const FaceTermOperator<Number>> terms_;
  std::shared_ptr<const FaceMeans> means_;
  std::unique_ptr<Cycle<Number>> cycle_ = std::make_unique<Cycle<Number>>();
};

} // namespace

Hierarchy::Hierarchy(const DiscreteProblem &problem, const std::vector<double> &contact_ratios)
    : problem_(problem), levels_{&problem.unknowns()} {
  // Algebraic multigrid is quick enough below this many unknowns.
  constexpr std::uint64_t worth_coarsening = 5000;
  const std::vector<bool> dirichlet = problem.problem().dirichlet_boundaries();
  std::vector<bool> joined;
  for (const double ratio : contact_ratios)
    joined.push_back(ratio >= 1);
  const int least = problem.space().min_degree();
  for (int degree = problem.is_continuous() ? least / 2 : least; degree > 0; degree /= 2)
    levels_.push_back(&subspaces_.emplace_back(
        Unknowns::continuous(problem.space().mesh(), degree, dirichlet, joined)));
  if (levels_.back()->global_size() > worth_coarsening)
    coarser_mesh_ = CoarserMesh::of(*levels_.back(), dirichlet);
}

bool penalizes_face_means(const DiscreteProblem &problem, const FaceTermSet &terms) {
  return FaceMeans::suit(problem, terms);
}

std::unique_ptr<LinearOperator> make_multigrid(const Hierarchy &hierarchy, const State &state,
                                               const MultigridOptions &options) {
  if (options.single_precision)
    if (LevelBuilder<float> builder(hierarchy, state, options); builder.resolves_weak_directions())
      return builder.build();
  return LevelBuilder<double>(hierarchy, state, options).build();
}

} // namespace saltus
