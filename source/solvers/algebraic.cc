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

#include <cmath>

namespace saltus {
namespace {

/// MUMPS takes longer to start than KLU takes to factor this many entries.
constexpr int klu_entries = 150000;

Epetra_Vector view(const SparseMatrix &matrix, const Vector &x) {
  return {View, matrix.epetra().RowMap(), const_cast<double *>(x.data())};
}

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

struct DirectSolver::Factors {
  Epetra_LinearProblem problem;
  std::unique_ptr<Amesos_BaseSolver> solver;
};

DirectSolver::DirectSolver(const SparseMatrix &matrix)
    : matrix_(matrix), factors_(std::make_unique<Factors>()) {
  Epetra_CrsMatrix &epetra = matrix.epetra();
  // Zero pivots are reported below, not by Epetra on the terminal.
  Epetra_Object::SetTracebackMode(0);
  factors_->problem.SetOperator(&epetra);
  Amesos factory;
  const bool banded =
      epetra.GlobalMaxNumEntries() <= 27 && epetra.NumGlobalNonzeros() < 10 * klu_entries;
  const bool klu =
      banded || epetra.NumGlobalNonzeros() < klu_entries || !factory.Query("Amesos_Mumps");
  int status = 0;
  // MUMPS guesses its work space, and pivoting can make the guess fall short.
  for (const int spare_percent : {50, 400}) {
    factors_->solver.reset(factory.Create(klu ? "Amesos_Klu" : "Amesos_Mumps", factors_->problem));
    Teuchos::ParameterList parameters;
    parameters.set("OutputLevel", 0);
    parameters.set("MaxProcs", -3);
    Teuchos::ParameterList &mumps = parameters.sublist("mumps");
    mumps.set("ICNTL(14)", spare_percent);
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
  Vector probe = matrix_.row_magnitudes();
  const std::uint64_t first = parallel::sum_before(probe.size());
  for (std::size_t i = 0; i < probe.size(); ++i)
    probe[i] *= scattered(first + i);
  Vector image(probe.size());
  vmult(image, probe);
  return image.linfty_norm() > 1e13;
}

std::unique_ptr<LinearOperator> make_amg(const SparseMatrix &matrix, bool symmetric) {
  Teuchos::ParameterList parameters;
  ML_Epetra::SetDefaults(symmetric ? "SA" : "NSSA", parameters);
  parameters.set("ML output", 0);
  parameters.set("max levels", 20);
  parameters.set("aggregation: type", "Uncoupled");
  parameters.set("aggregation: threshold", 0.02);
  parameters.set("smoother: type", "symmetric Gauss-Seidel");
  parameters.set("smoother: sweeps", 2);
  parameters.set("smoother: damping factor", 1.0);
  parameters.set("coarse: max size", 300);
  parameters.set("initialize random seed", true);
  auto amg = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(matrix.epetra(), parameters);
  // A W-cycle keeps the iterations from growing with the levels. It pays if these shrink quickly,
  // and while its many visits to the coarse ones do not wait on a large network.
  auto &levels = const_cast<ML &>(*amg->GetML());
  if (symmetric && parallel::size() <= 256 &&
      std::pow(4.0, levels.ML_num_actual_levels) <= matrix.epetra().NumGlobalRows())
    levels.ML_scheme = ML_MGW;
  return std::make_unique<EpetraInverse>(matrix, std::move(amg));
}

std::unique_ptr<LinearOperator> make_ilu(const SparseMatrix &matrix) {
  std::unique_ptr<Ifpack_Preconditioner> ilu(Ifpack().Create("ILU", &matrix.epetra(), 0));
  if (parallel::any(ilu->Initialize() != 0) || parallel::any(ilu->Compute() != 0))
    throw SolverFailure("The incomplete factorization met a zero pivot.");
  return std::make_unique<EpetraInverse>(matrix, std::move(ilu));
}

} // namespace saltus
