#include <saltus/base/error.h>
#include <saltus/base/parallel.h>
#include <saltus/solvers/algebraic.h>
#include <saltus/solvers/krylov.h>

#include <Amesos.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Vector.h>
#include <Ifpack.h>
#include <ml_MultiLevelPreconditioner.h>
#include <optional_libraries.h>

#include <cmath>
#include <iostream>
#include <limits>
#include <sstream>

namespace saltus {
namespace {

/// MUMPS takes longer to start than KLU takes to factor this many entries.
constexpr std::uint64_t klu_entries = 150000;
/// Rows no longer than this, three blocks of degree 8 in 1D, fill in little. KLU then serves for
/// more entries.
constexpr int banded_row_length = 27;
constexpr std::uint64_t banded_klu_entries = 10 * klu_entries;

/// An Epetra vector that shares the memory of x.
Epetra_Vector view(const SparseMatrix &matrix, const Vector &x) {
  return {View, matrix.epetra().RowMap(), const_cast<double *>(x.data())};
}

/// Keeps what Amesos and Ifpack print of their errors off the terminal: we report those ourselves.
class MutedStreams {
public:
  MutedStreams() { Epetra_Object::SetTracebackMode(0); }
  MutedStreams(const MutedStreams &) = delete;
  MutedStreams &operator=(const MutedStreams &) = delete;
  ~MutedStreams() {
    std::cout.rdbuf(output_);
    std::cerr.rdbuf(errors_);
  }

private:
  std::stringbuf sink_;
  std::streambuf *output_ = std::cout.rdbuf(&sink_);
  std::streambuf *errors_ = std::cerr.rdbuf(&sink_);
};

/// A Trilinos preconditioner as a LinearOperator. It keeps alive the matrix that the preconditioner
/// refers to.
class EpetraInverse : public LinearOperator {
public:
  EpetraInverse(SparseMatrix matrix, std::unique_ptr<Epetra_Operator> inverse)
      : matrix_(std::move(matrix)), inverse_(std::move(inverse)) {}

  void vmult(Vector &result, const Vector &x) const override {
    Epetra_Vector out = view(matrix_, result);
    inverse_->ApplyInverse(view(matrix_, x), out);
  }

private:
  SparseMatrix matrix_;
  std::unique_ptr<Epetra_Operator> inverse_;
};

} // namespace

bool has_mumps() { return SALTUS_WITH_MUMPS != 0; }

struct DirectSolver::Factors {
  Epetra_LinearProblem problem;
  std::unique_ptr<Amesos_BaseSolver> solver;
};

DirectSolver::DirectSolver(const SparseMatrix &matrix)
    : matrix_(matrix), factors_(std::make_unique<Factors>()) {
  Epetra_CrsMatrix &epetra = matrix.epetra();
  const MutedStreams muted;
  factors_->problem.SetOperator(&epetra);
  Amesos factory;
  const std::uint64_t entries = parallel::sum(static_cast<std::uint64_t>(epetra.NumMyNonzeros()));
  const bool banded =
      epetra.GlobalMaxNumEntries() <= banded_row_length && entries < banded_klu_entries;
  const bool klu = banded || entries < klu_entries || !has_mumps();
  if (entries > static_cast<std::uint64_t>(std::numeric_limits<int>::max()))
    throw SolverFailure(concat("The direct solver takes at most 2^31 entries, and the matrix has ",
                               entries, ". Choose another Solver/Preconditioner."));
  int status = 0;
  // MUMPS guesses its work space, and pivoting can make the guess fall short.
  for (const int spare_percent : {50, 400}) {
    factors_->solver.reset(factory.Create(klu ? "Amesos_Klu" : "Amesos_Mumps", factors_->problem));
    Teuchos::ParameterList parameters;
    parameters.set("OutputLevel", 0);
    parameters.set("MaxProcs", -3); // All ranks.
    Teuchos::ParameterList &mumps = parameters.sublist("mumps");
    mumps.set("ICNTL(14)", spare_percent);
    // These are MUMPS's streams for errors, diagnostics and information.
    for (const char *stream : {"ICNTL(1)", "ICNTL(2)", "ICNTL(3)"})
      mumps.set(stream, -1);
    factors_->solver->SetParameters(parameters);
    status = factors_->solver->SymbolicFactorization();
    if (!parallel::any(status != 0))
      status = factors_->solver->NumericFactorization();
    if (!parallel::any(status != 0))
      return;
  }
  throw SolverFailure("The matrix is singular, or its factors do not fit in memory.");
}

DirectSolver::~DirectSolver() = default;

void DirectSolver::vmult(Vector &result, const Vector &x) const {
  Epetra_Vector out = view(matrix_, result);
  Epetra_Vector in = view(matrix_, x);
  factors_->problem.SetLHS(&out);
  factors_->problem.SetRHS(&in);
  factors_->solver->Solve();
}

bool DirectSolver::is_singular() const {
  // For a random right side of the size of the rows, the solution is about as large as the
  // condition number. Beyond this one, rounding leaves hardly a digit.
  constexpr double singular_condition = 1e13;
  Vector probe = matrix_.row_magnitudes();
  const std::uint64_t first = parallel::sum_before(probe.size());
  for (std::size_t i = 0; i < probe.size(); ++i)
    probe[i] *= pseudo_random(first + i);
  Vector image(probe.size());
  vmult(image, probe);
  return image.linfty_norm() > singular_condition;
}

namespace {

std::unique_ptr<LinearOperator> make_aggregation(const SparseMatrix &matrix, AmgKind kind,
                                                 int fields) {
  const bool symmetric = kind != AmgKind::general;
  Teuchos::ParameterList parameters;
  ML_Epetra::SetDefaults(symmetric ? "SA" : "NSSA", parameters);
  parameters.set("ML output", 0);
  parameters.set("max levels", 20);
  parameters.set("aggregation: type", kind == AmgKind::stretched ? "MIS" : "Uncoupled");
  parameters.set("aggregation: threshold", 0.02);
  parameters.set("smoother: type",
                 kind == AmgKind::stretched ? "Chebyshev" : "symmetric Gauss-Seidel");
  parameters.set("smoother: sweeps", kind == AmgKind::with_mass ? 1 : 2);
  parameters.set("smoother: damping factor", 1.0);
  parameters.set("coarse: max size", 300);
  parameters.set("initialize random seed", true);
  if (fields > 1) {
    parameters.set("PDE equations", fields);
    parameters.set("aggregation: threshold", 0.0);
    parameters.set("aggregation: block scaling", true);
    parameters.set("eigen-analysis: type", "power-method");
    parameters.set("smoother: type", "symmetric block Gauss-Seidel");
  }
  auto amg = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(matrix.epetra(), parameters);
  constexpr int most_ranks_for_w_cycle = 256;
  constexpr double least_coarsening_for_w_cycle = 4;
  // A W-cycle keeps the iterations from growing with the levels. It pays if these shrink quickly,
  // and while its many visits to the coarse ones do not wait on a large network.
  auto &levels = const_cast<ML &>(*amg->GetML());
  if (symmetric && parallel::size() <= most_ranks_for_w_cycle &&
      std::pow(least_coarsening_for_w_cycle, levels.ML_num_actual_levels) <=
          matrix.epetra().NumGlobalRows())
    levels.ML_scheme = ML_MGW;
  return std::make_unique<EpetraInverse>(matrix, std::move(amg));
}

} // namespace

std::unique_ptr<LinearOperator> make_amg(const SparseMatrix &matrix, AmgKind kind) {
  return make_aggregation(matrix, kind, 1);
}

std::unique_ptr<LinearOperator> make_block_amg(const SparseMatrix &matrix, int fields) {
  return make_aggregation(matrix, AmgKind::symmetric, fields);
}

std::unique_ptr<LinearOperator> make_ilu(const SparseMatrix &matrix) {
  const MutedStreams muted;
  std::unique_ptr<Ifpack_Preconditioner> ilu(Ifpack().Create("ILU", &matrix.epetra(), 0));
  const auto is_finite = [&] {
    const Vector probe = matrix.row_magnitudes();
    Vector image(probe.size());
    Epetra_Vector out = view(matrix, image);
    ilu->ApplyInverse(view(matrix, probe), out);
    return std::isfinite(image.l2_norm());
  };
  // Ifpack puts a tiny number in place of a zero pivot, and reports success.
  if (parallel::any(ilu->Initialize() != 0) || parallel::any(ilu->Compute() != 0) || !is_finite())
    throw SolverFailure("The incomplete factorization met a zero pivot. Choose another "
                        "Solver/Preconditioner, such as direct.");
  return std::make_unique<EpetraInverse>(matrix, std::move(ilu));
}

} // namespace saltus
