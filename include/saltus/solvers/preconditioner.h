#pragma once

#include <saltus/input/parameters.h>
#include <saltus/operators/assembly/matrix_builder.h>
#include <saltus/solvers/algebraic.h>

namespace saltus {

/// What a preconditioner may ask for. Matrices are assembled on demand, collectively.
class LinearSystem {
public:
  /// The numbering of the rows and columns.
  virtual const Unknowns &unknowns() const = 0;
  /// The Jacobian; made regular if the problem fixes no level of u.
  virtual SparseMatrix matrix() const = 0;
  /// The mass matrix, scaled like diffusion over the domain, plus the form's penalty terms with
  /// each power of the face length lowered by `power_reduction`.
  virtual SparseMatrix penalty_matrix(double power_reduction, const BasisChange &basis) const = 0;

protected:
  ~LinearSystem() = default;
};

/// A plugin that gives an approximate inverse of the Jacobian, for GMRES.
class Preconditioner {
public:
  static constexpr const char *kind = "preconditioner";

  virtual ~Preconditioner() = default;

  /// Builds the approximate inverse. The result is kept while it serves, and must not refer to
  /// `system`; the unknowns outlive it. Collective.
  virtual std::unique_ptr<LinearOperator> prepare(const LinearSystem &system) const = 0;
};

} // namespace saltus

#define SALTUS_REGISTER_PRECONDITIONER(Class, name, description)                                   \
  SALTUS_REGISTER(::saltus::Preconditioner, Class, name, description)
