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

#include <algorithm>
#include <cmath>

namespace saltus {
namespace {

/// Beyond this CellTensors::anisotropies, an aspect ratio of about 10, a point smoother needs so
/// many iterations that a costlier one pays.
constexpr double tolerable_anisotropy = 20;
/// Cells beyond this anisotropy join the exact solves on the worst ones, unless they are too many.
constexpr double marked_anisotropy = 8;
/// Beyond this anisotropy, single precision loses the weak direction.
constexpr double anisotropy_of_single_precision = 3e4;

// Limits on CellTensors::diffusion_number, which is small where the mass term dominates.

/// Below this, smoothing alone solves the level of degree 1.
constexpr double mass_dominates = 3;
/// Below this the coarse levels have little to do, and a cycle with a third of the smoothing costs
/// less than the iterations that it adds.
constexpr double short_cycle = 30;
/// Below this, algebraic multigrid has to reach no farther than some tens of cells.
constexpr double light_coarse_solver = 1000;

// The steps of Chebyshev's iteration on the diagonal, by measurement. More steps make a cycle
// dearer and the iterations fewer. A step does less in 3D, for linear elements and for tetrahedra.

bool has_tetrahedra(const Space &space) {
  return space.mesh().coarse().cells.front().shape == Shape::tetrahedron;
}

int continuous_smoothing_steps(const DiscreteProblem &problem) {
  constexpr int light = 2, usual = 3, on_high_order_tetrahedra = 6;
  // Up to this degree, the smoother of a discontinuous level above does part of the work.
  constexpr int low_degree = 3;
  constexpr int high_degree = 5;
  const Space &space = problem.space();
  if (space.dimension() == 2 || (!problem.is_continuous() && space.min_degree() <= low_degree))
    return light;
  return has_tetrahedra(space) && space.min_degree() >= high_degree ? on_high_order_tetrahedra
                                                                    : usual;
}

int discontinuous_smoothing_steps(const DiscreteProblem &problem, double diffusion_number) {
  constexpr int on_tetrahedra = 7, for_degree_1 = 5, for_degree_2_in_2d = 2, usual = 3;
  // A larger penalty widens the spectrum that the smoother has to damp.
  constexpr double large_penalty_factor = 4;
  const Space &space = problem.space();
  const Method &method = problem.method();
  const bool mild_penalty = !method.penalty && method.penalty_factor < large_penalty_factor &&
                            !method.form->has_own_terms();
  int steps = usual;
  if (has_tetrahedra(space))
    steps = on_tetrahedra;
  else if (space.min_degree() == 1)
    steps = for_degree_1;
  else if (space.dimension() == 2 && space.max_degree() == 2 && mild_penalty)
    steps = for_degree_2_in_2d;
  const int a_third = (steps + 2) / 3;
  return mild_penalty && diffusion_number < short_cycle ? a_third : steps;
}

/// The owned cells with an anisotropy above the limit, and those across their faces.
std::vector<std::uint8_t> anisotropic_cells(const Mesh &mesh, const CellTensors &tensors,
                                            double limit) {
  std::vector<std::uint8_t> anisotropic;
  for (const float anisotropy : tensors.anisotropies)
    anisotropic.push_back(anisotropy > limit ? 1 : 0);
  anisotropic = mesh.with_ghosts(std::move(anisotropic));
  std::vector<std::uint8_t> marked = anisotropic;
  for (const MeshFace &face : mesh.faces())
    if (!face.at_boundary() && (anisotropic[face.cells[0]] != 0 || anisotropic[face.cells[1]] != 0))
      marked[face.cells[0]] = marked[face.cells[1]] = 1;
  marked.resize(mesh.owned_count());
  return marked;
}

/// FaceMeans::relax_averages() as the inverse of a smoother.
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

  /// The polynomials around inverses other than the diagonal. These are costlier and leave a
  /// narrower spectrum, so they take few steps on a short range.
  static constexpr typename Chebyshev::Steps around_face_means{.count = 2, .range = 6};
  static constexpr typename Chebyshev::Steps around_factorization{.count = 2, .range = 8};
  static constexpr typename Chebyshev::Steps around_amg{.count = 3, .range = 8};

public:
  LevelBuilder(const MultigridSpaces &spaces, const State &state, const MultigridOptions &options)
      : spaces_(spaces), problem_(spaces.problem()), space_(problem_.space()), options_(options),
        linearization_(std::make_shared<Linearization<Number>>(
            problem_, state, Purpose::surrogate, options.shift,
            Simplifications{.centre_values = options.centre_values,
                            .without_jump_faces = options.terms_are_penalty})),
        tensors_(*linearization_),
        // Front cells and obstacles make the error rough, however small the step.
        diffusion_number_(has_fronts(state) || problem_.problem().obstacle
                              ? HUGE_VAL
                              : tensors_.diffusion_number) {}

  /// Whether Number has enough digits for the most anisotropic cell.
  bool resolves_weak_directions() const {
    return std::is_same_v<Number, double> ||
           tensors_.greatest_anisotropy < anisotropy_of_single_precision;
  }

  /// Makes the cycle. Call it once.
  std::unique_ptr<LinearOperator> build() {
    cycle_->keep_alive(linearization_);
    const bool uses_face_means = options_.terms_are_penalty && options_.term_factors.empty();
    if (options_.terms && !uses_face_means)
      terms_ =
          std::make_shared<FaceTermOperator<Number>>(space_, options_.terms, options_.term_factors);
    choose_remedy();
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
  /// What is done about anisotropic cells: nothing, exact solves on the few that are, or an
  /// incomplete factorization by cell blocks of all.
  enum class AnisotropyRemedy { none, local_solves, factorization };

  bool has_simplices() const { return is_simplex(space_.mesh().coarse().cells.front().shape); }

  void choose_remedy() {
    // The most unknowns to factorize exactly, as a share of all and in number.
    constexpr double greatest_share = 0.25;
    constexpr double most_in_2d = 2e5, most_in_3d = 4e4;
    const double most_unknowns = space_.dimension() == 2 ? most_in_2d : most_in_3d;
    if (tensors_.greatest_anisotropy <= tolerable_anisotropy || options_.terms)
      return;
    const auto all = static_cast<double>(space_.unknowns().global_size());
    for (const double limit : {marked_anisotropy, tolerable_anisotropy}) {
      anisotropic_cells_ = anisotropic_cells(space_.mesh(), tensors_, limit);
      double unknowns = 0;
      for (std::uint32_t cell = 0; cell < anisotropic_cells_.size(); ++cell)
        unknowns += anisotropic_cells_[cell] * space_.element(cell).size();
      if (parallel::sum(unknowns) <= std::min(most_unknowns, greatest_share * all)) {
        remedy_ = AnisotropyRemedy::local_solves;
        return;
      }
    }
    // The factorization is used only if twice this estimate of its entries fits in memory.
    double block_entries = 0;
    for (std::uint32_t cell = 0; cell < anisotropic_cells_.size(); ++cell)
      block_entries += std::pow(space_.element(cell).size(), 2) * (1 + space_.dimension());
    if (!parallel::any(2 * sizeof(Number) * block_entries >
                       static_cast<double>(available_memory_bytes())))
      remedy_ = AnisotropyRemedy::factorization;
  }

  void add_levels() {
    const std::vector<const Unknowns *> &spaces = spaces_.levels();
    for (std::size_t l = 0; l < spaces.size(); ++l) {
      const Unknowns &unknowns = *spaces[l];
      // A penalty on jumps vanishes on continuous functions.
      const bool has_terms = !unknowns.is_continuous() || !options_.terms_are_penalty;
      const auto matrix =
          std::make_shared<Operator>(*linearization_, unknowns, has_terms ? terms_ : nullptr);
      if (unknowns.is_continuous() && remedy_ == AnisotropyRemedy::factorization &&
          (tensors_.follow_axes || has_simplices()))
        return add_algebraic_level(matrix);
      if (l + 1 == spaces.size())
        return add_linear_level(matrix, has_terms && terms_);
      cycle_->add_level(
          {matrix, smoother_for(*matrix),
           std::make_unique<DegreeTransfer<Number>>(space_, unknowns, *spaces[l + 1])});
    }
  }

  int point_smoothing_steps(const Unknowns &level) const {
    // Beside a costly smoother on the finest level more steps pay, and with costly face terms
    // fewer.
    constexpr int below_factorization = 5, with_face_terms = 2;
    if (!level.is_continuous())
      return discontinuous_smoothing_steps(problem_, diffusion_number_);
    if (remedy_ == AnisotropyRemedy::factorization)
      return below_factorization;
    return terms_ && !options_.terms_are_penalty ? with_face_terms
                                                 : continuous_smoothing_steps(problem_);
  }

  std::unique_ptr<Smoother<Number>> smoother_for(const Operator &matrix) {
    const MatrixFree<Number> &classical = matrix.classical();
    const Unknowns &unknowns = classical.unknowns();
    const auto with = [&](std::unique_ptr<ApproximateInverse<Number>> inverse,
                          typename Chebyshev::Steps steps) {
      return std::make_unique<Chebyshev>(matrix, std::move(inverse), steps);
    };
    const int steps = point_smoothing_steps(unknowns);
    if (remedy_ == AnisotropyRemedy::local_solves)
      return with(
          std::make_unique<LocalSolve<Number>>(classical, matrix.diagonal(), anisotropic_cells_),
          {steps});
    if (!unknowns.is_continuous() && options_.terms_are_penalty && !terms_) {
      means_ = std::make_shared<FaceMeans>(space_, *options_.terms,
                                           *BlockMatrix<Number>::of(classical, false));
      return with(std::make_unique<AverageRelaxation<Number>>(means_), around_face_means);
    }
    if (!unknowns.is_continuous() && remedy_ == AnisotropyRemedy::factorization) {
      const auto blocks = BlockMatrix<Number>::of(classical, true);
      return with(
          std::make_unique<BlockFactorization<Number>>(blocks, std::move(blocks->diagonal()), true),
          around_factorization);
    }
    return std::make_unique<Chebyshev>(matrix, matrix.diagonal(), typename Chebyshev::Steps{steps});
  }

  std::unique_ptr<ApproximateInverse<Number>>
  algebraic_solver(const SparseMatrix &matrix, const Unknowns &unknowns,
                   AmgKind kind = AmgKind::symmetric) const {
    std::unique_ptr<LinearOperator> solver;
    // Below so many unknowns, a factorization replaces algebraic multigrid.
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

  /// Adds the last level where cells are stretched: algebraic multigrid solves the first continuous
  /// one.
  void add_algebraic_level(const std::shared_ptr<Operator> &matrix) {
    const Unknowns &unknowns = matrix->classical().unknowns();
    cycle_->add_level(
        {matrix,
         std::make_unique<Chebyshev>(
             *matrix,
             algebraic_solver(tensors_.follow_axes ? node_grid_matrix(*linearization_, unknowns)
                                                   : assembled(*matrix),
                              unknowns, AmgKind::stretched),
             around_amg)});
  }

  /// Adds the level of degree 1, and what solves it.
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
    if (const CoarserMesh *coarser =
            remedy_ == AnisotropyRemedy::none ? spaces_.coarser_mesh() : nullptr) {
      cycle_->add_level({matrix, smoother_for(*matrix), coarser->transfer<Number>()});
      return cycle_->set_coarse_solver(
          algebraic_solver(coarser->galerkin_matrix(matrix->classical()), coarser->unknowns()));
    }
    // The face terms matter only for the functions that smoothing takes care of.
    if (has_terms)
      cycle_->add_level({matrix, smoother_for(*matrix),
                         std::make_unique<IdentityTransfer<Number>>(unknowns.size())});
    cycle_->set_coarse_solver(algebraic_solver(
        assembled(*matrix), unknowns,
        diffusion_number_ < light_coarse_solver ? AmgKind::with_mass : AmgKind::symmetric));
  }

  const MultigridSpaces &spaces_;
  const DiscreteProblem &problem_;
  const Space &space_;
  const MultigridOptions &options_;
  std::shared_ptr<const Linearization<Number>> linearization_;
  CellTensors tensors_;
  double diffusion_number_;
  AnisotropyRemedy remedy_ = AnisotropyRemedy::none;
  std::vector<std::uint8_t> anisotropic_cells_;
  std::shared_ptr<const FaceTermOperator<Number>> terms_;
  std::shared_ptr<const FaceMeans> means_;
  std::unique_ptr<Cycle<Number>> cycle_ = std::make_unique<Cycle<Number>>();
};

} // namespace

bool penalizes_face_means(const DiscreteProblem &problem, const FaceTermSet &terms) {
  return FaceMeans::applies_to(problem, terms);
}

std::unique_ptr<LinearOperator> make_multigrid(const MultigridSpaces &spaces, const State &state,
                                               const MultigridOptions &options) {
  if (options.single_precision)
    if (LevelBuilder<float> builder(spaces, state, options); builder.resolves_weak_directions())
      return builder.build();
  return LevelBuilder<double>(spaces, state, options).build();
}

} // namespace saltus
