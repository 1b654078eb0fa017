#pragma once

#include <saltus/operators/form.h>

#include <deal.II/fe/fe_interface_values.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

namespace saltus {

/// The problem's coefficients and the current solution at a quadrature point.
template <int dim>
struct PointData {
  /// A. On a face it is taken at the mean of both sides' u, or at the Dirichlet value.
  dealii::Tensor<2, dim> diffusion;
  /// The derivative of the convective flux by u.
  dealii::Tensor<1, dim> velocity;
  double capacity = 0;
  double source = 0;
  double u = 0;
  dealii::Tensor<1, dim> gradient;
};

/// One entry for each quadrature point of a cell.
template <int dim>
using CellPoints = std::vector<PointData<dim>>;

template <int dim>
struct FacePoint {
  /// As FEInterfaceValues numbers them. A boundary has only the first.
  std::array<PointData<dim>, 2> sides;
  /// The sides' weights in an average. They sum to 1, and favour the side of less diffusion.
  std::array<double, 2> shares{};
  /// What weights() makes the factor of [u] [v]: by default a stable one, or the user's.
  double penalty = 0;
  /// On a boundary, the Dirichlet value.
  double boundary_value = 0;
};

template <int dim>
struct FacePoints : std::vector<FacePoint<dim>> {
  /// The FEValues of the whole cell on a side, for integrals such as those of liftings.
  std::function<const dealii::FEValues<dim> &(unsigned side)> cell_values;
};

/// A worker's share of the equations,  matrix u - rhs.  Both start as zero, with an entry for each
/// of the shape functions or, on an interior face, of the interface dofs.
struct LocalSystem {
  dealii::FullMatrix<double> matrix;
  dealii::Vector<double> rhs;
};

/// A discretization of  -div(A grad u)  and its Dirichlet conditions in plain deal.II. The core
/// calls each worker once for a cell or face, and adds storage, convection, source, obstacle and
/// the other boundary conditions itself. Register it by SALTUS_REGISTER_FORM.
template <int dim>
class DealIIForm : public Form<dim> {
public:
  DealIIForm() { this->has_workers = true; }

  virtual void cell_worker(const dealii::FEValues<dim> &cell, const CellPoints<dim> &points,
                           LocalSystem &local) const = 0;
  /// On interior and periodic faces. Where a face hangs, side 0 is the finer.
  virtual void face_worker(const dealii::FEInterfaceValues<dim> &face,
                           const FacePoints<dim> &points, LocalSystem &local) const = 0;
  /// On Dirichlet faces.
  virtual void boundary_worker(const dealii::FEFaceValues<dim> &face, const FacePoints<dim> &points,
                               LocalSystem &local) const = 0;

  /// What the workers need beyond values, gradients, points, weights and normals.
  virtual dealii::UpdateFlags update_flags() const { return dealii::update_default; }

  /// The classical form that is nearest to this one; by default sipg. It gives FacePoint::penalty,
  /// multigrid's operator, and Newton's terms for the change of A with u.
  FaceWeights weights(const Face &face) const override {
    return {.consistency = 1, .symmetry = 1, .penalty = face.penalty()};
  }
  /// To be safe, false. A form whose matrices use only diffusion, shares and penalty should return
  /// true: a linear problem then needs one solve, and keeps its matrix from step to step.
  bool is_linear() const override { return false; }
  bool is_continuous() const final { return false; }
};

} // namespace saltus
