#include <saltus/operators/dealii_form.h>

#include <cmath>

using dealii::FullMatrix;

/// The second scheme of Bassi and Rebay: symmetric interior penalty, but the penalty of a face is
///     eta (r([u]), r([v])),
/// where the lifting r carries a jump into the cells on both sides.
template <int dim>
class BassiRebay : public saltus::DealIIForm<dim> {
  using Points = saltus::FacePoints<dim>;

public:
  explicit BassiRebay(saltus::Parameters &parameters) {
    parameters.add("Eta", eta_, "By default one more than a cell's faces, which is stable.",
                   saltus::positive);
  }

  bool is_linear() const override { return true; }

  void cell_worker(const dealii::FEValues<dim> &cell, const saltus::CellPoints<dim> &points,
                   saltus::LocalSystem &local) const override {
    for (const unsigned q : cell.quadrature_point_indices())
      for (const unsigned i : cell.dof_indices()) {
        const auto test = cell.shape_grad(i, q) * points[q].diffusion * cell.JxW(q);
        for (const unsigned j : cell.dof_indices())
          local.matrix(i, j) += test * cell.shape_grad(j, q);
      }
  }

  void face_worker(const dealii::FEInterfaceValues<dim> &face, const Points &points,
                   saltus::LocalSystem &local) const override {
    FullMatrix<double> jumps(points.size(), face.n_current_interface_dofs());
    FullMatrix<double> fluxes(jumps.m(), jumps.n());
    for (const unsigned q : face.quadrature_point_indices())
      for (const unsigned i : face.dof_indices()) {
        jumps(q, i) = face.jump_in_shape_values(i, q);
        for (unsigned side = 0; side < 2; ++side) {
          const auto gradient = face.average_of_shape_gradients(i, q) +
                                (0.5 - side) * face.jump_in_shape_gradients(i, q);
          fluxes(q, i) += points[q].shares[side] * face.get_normal_vectors()[q] *
                          points[q].sides[side].diffusion * gradient * face.JxW(q);
        }
      }
    add_fluxes(jumps, fluxes, local.matrix);
    for (unsigned side = 0; side < 2; ++side)
      add_lifting(face.get_fe_face_values(side), points, side, jumps, local.matrix);
  }

  /// The Dirichlet value acts as one more shape function, whose coefficient is 1.
  void boundary_worker(const dealii::FEFaceValues<dim> &face, const Points &points,
                       saltus::LocalSystem &local) const override {
    const unsigned data = face.dofs_per_cell;
    FullMatrix<double> jumps(points.size(), data + 1);
    FullMatrix<double> fluxes(points.size(), data + 1);
    for (const unsigned q : face.quadrature_point_indices()) {
      jumps(q, data) = -points[q].boundary_value;
      for (const unsigned i : face.dof_indices()) {
        jumps(q, i) = face.shape_value(i, q);
        fluxes(q, i) = face.normal_vector(q) * points[q].sides[0].diffusion *
                       face.shape_grad(i, q) * face.JxW(q);
      }
    }
    FullMatrix<double> matrix(data + 1, data + 1);
    add_fluxes(jumps, fluxes, matrix);
    add_lifting(face, points, 0, jumps, matrix);
    for (const unsigned i : face.dof_indices()) {
      local.rhs(i) -= matrix(i, data);
      for (const unsigned j : face.dof_indices())
        local.matrix(i, j) += matrix(i, j);
    }
  }

private:
  /// -<{A grad u}.n, [v]> - <{A grad v}.n, [u]>
  static void add_fluxes(const FullMatrix<double> &jumps, const FullMatrix<double> &fluxes,
                         FullMatrix<double> &matrix) {
    FullMatrix<double> product(matrix.m(), matrix.n());
    jumps.Tmmult(product, fluxes);
    matrix.add(-1.0, product);
    matrix.Tadd(-1.0, product);
  }

  /// The lifting into one cell has  (r, w) = <share sqrt(n.A n) [u], w.n>  for all vector
  /// polynomials w. With the cell's mass matrix M and these moments b, its term is b^T M^-1 b.
  void add_lifting(const dealii::FEFaceValuesBase<dim> &face, const Points &points, unsigned side,
                   const FullMatrix<double> &jumps, FullMatrix<double> &matrix) const {
    const dealii::FEValues<dim> &cell = points.cell_values(side);
    FullMatrix<double> inverse_mass(cell.dofs_per_cell, cell.dofs_per_cell);
    for (const unsigned q : cell.quadrature_point_indices())
      for (const unsigned i : cell.dof_indices())
        for (const unsigned j : cell.dof_indices())
          inverse_mass(i, j) += cell.shape_value(i, q) * cell.shape_value(j, q) * cell.JxW(q);
    inverse_mass.gauss_jordan();
    inverse_mass *= eta_.value_or(cell.get_cell()->n_faces() + 1);

    FullMatrix<double> tests(cell.dofs_per_cell, jumps.m());
    FullMatrix<double> moments(cell.dofs_per_cell, jumps.n());
    FullMatrix<double> lifting(cell.dofs_per_cell, jumps.n());
    for (int d = 0; d < dim; ++d) {
      for (const unsigned q : face.quadrature_point_indices()) {
        const auto &n = face.normal_vector(q);
        const double weight = points[q].shares[side] * n[d] * face.JxW(q) *
                              std::sqrt(n * points[q].sides[side].diffusion * n);
        for (const unsigned i : face.dof_indices())
          tests(i, q) = weight * face.shape_value(i, q);
      }
      tests.mmult(moments, jumps);
      inverse_mass.mmult(lifting, moments);
      moments.Tmmult(matrix, lifting, true);
    }
  }

  std::optional<double> eta_;
};

SALTUS_REGISTER_FORM(BassiRebay, "bassi-rebay", "The second scheme of Bassi and Rebay.");
