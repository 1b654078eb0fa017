#include <saltus/operators/assembly/dealii_assembly.h>

#include "../kernels/point_outputs.h"
#include "../kernels/product_sum.h"

#include <saltus/base/assertions.h>
#include <saltus/view/limitation.h>
#include <saltus/view/view.h>

namespace saltus {
namespace {

/// The formulas give the coefficients at the points, for a batch at a time, exactly as the residual
/// has them. Shape functions, weights and the pairing of the two sides' points are deal.II's.
template <int dim>
class Assembler {
  using Gradient = dealii::Tensor<1, dim>;

public:
  Assembler(const DiscreteProblem &problem, const State &state, Purpose purpose,
            MatrixBuilder &matrix)
      : problem_(problem), view_(View<dim>::of(problem.space())), purpose_(purpose),
        coefficients_(problem, state), matrix_(matrix) {}

  void add_cells(const CellBatch &batch, CellPart part, double shift) {
    const Formulas &formulas = problem_.weak_form().derivative(batch.material, part, purpose_);
    if (formulas.all_zero() && shift == 0)
      return;
    const QuadratureRule &rule =
        purpose_ == Purpose::mass ? problem_.accurate_rule(batch) : problem_.rule(batch, part);
    coefficients_.run(formulas, batch, rule);
    const bool has_flux =
        !formulas.all_zero(output::diffusion, output::advection - output::diffusion);
    for (unsigned lane = 0; lane < batch.count; ++lane) {
      const std::uint32_t cell = batch[lane];
      const dealii::FEValues<dim> &values = view_.on_cell(cell, rule, cell_flags);
      const std::vector<unsigned> &nodes = view_.nodes(cell);
      products_.reinit(nodes.size(), std::size_t{rule.size()} * (has_flux ? 1 + dim : 1));
      for (const unsigned q : values.quadrature_point_indices())
        add_cell_point(values, q, nodes, {coefficients_, q, lane}, shift, has_flux);
      matrix_.add(cell, cell, products_.sum(), products_.row_stride(), 1);
    }
  }

  void add_faces(const FaceBatch &batch) {
    const Formulas &formulas = problem_.weak_form().derivative(coefficients_.kind(batch), purpose_);
    if (formulas.all_zero())
      return;
    const QuadratureRule &rule = problem_.rule(batch);
    coefficients_.run(formulas, batch, rule);
    FaceLayout terms{
        .has_conormals = !formulas.all_zero(output::conormals, 6),
        .has_conormal_derivatives = !formulas.all_zero(output::conormal_derivatives, 6),
        .has_side_terms =
            !formulas.all_zero(output::side_term_derivatives, output::trace_derivatives),
        .has_symmetry_terms = formulas.size() > output::symmetry_derivatives,
        .sides = batch.side_count()};
    const std::size_t size = batch.sides[0].element->size();
    SALTUS_ASSERT_SIZE(batch.sides[terms.sides - 1].element->size(), size);
    for (unsigned lane = 0; lane < batch.count(); ++lane) {
      const auto &values = view_.on_face(batch.faces[lane], rule, face_flags);
      match_points(values.get_quadrature_points(), coefficients_.geometry(), lane, our_points_);
      if (purpose_ != Purpose::surrogate) {
        terms.consistency = problem_.factors(batch.faces[lane]).consistency;
        terms.symmetry = problem_.factors(batch.faces[lane]).symmetry;
      }
      for (int side = 0; side < terms.sides; ++side)
        terms.nodes[side] = &view_.nodes(batch.sides[side][lane]);
      products_.reinit(size * terms.sides, std::size_t{rule.size()} * terms.count());
      for (const unsigned q : values.quadrature_point_indices()) {
        const PointOutputs<dim> at{coefficients_, our_points_[q], lane};
        add_face_point(values, q, terms, at);
        for (int i = 0; terms.has_symmetry_terms && i < terms.sides * dim; ++i)
          add_symmetry_term(values, q, terms, at, i / dim, i % dim);
      }
      const double *sum = products_.sum();
      for (int row = 0; row < terms.sides; ++row)
        for (int column = 0; column < terms.sides; ++column)
          matrix_.add(batch.sides[row][lane], batch.sides[column][lane],
                      sum + size * (row * products_.row_stride() + column), products_.row_stride(),
                      1);
    }
  }

private:
  inline static const dealii::UpdateFlags cell_flags =
      dealii::update_values | dealii::update_gradients | dealii::update_JxW_values;
  inline static const dealii::UpdateFlags face_flags =
      dealii::update_values | dealii::update_gradients | dealii::update_JxW_values |
      dealii::update_quadrature_points | dealii::update_normal_vectors;

  /// Which terms a batch of faces has, and the weights and nodes of the face at hand.
  struct FaceLayout {
    bool has_conormals, has_conormal_derivatives, has_side_terms, has_symmetry_terms;
    int sides;
    double consistency = 1, symmetry = 1;
    std::array<const std::vector<unsigned> *, 2> nodes{};

    /// The number of products at a point.
    int count() const {
      return 1 + (has_conormals ? 1 : 0) + (has_conormal_derivatives ? 1 : 0) +
             (has_side_terms ? sides : 0) + (has_symmetry_terms ? sides * dim : 0);
    }
  };

  /// (reaction u + advection . grad u) v  +  (diffusion grad u + transport u) . grad v
  void add_cell_point(const dealii::FEValues<dim> &values, unsigned q,
                      const std::vector<unsigned> &nodes, const PointOutputs<dim> &at, double shift,
                      bool has_flux) {
    const double weight = values.JxW(q) * at.radial_factor();
    const double reaction = weight * (at.scalar(output::reaction) + shift);
    const Gradient advection = weight * at.vector(output::advection);
    const Gradient transport = weight * at.vector(output::transport);
    const dealii::Tensor<2, dim> diffusion = weight * at.tensor(output::diffusion);
    const ProductSum::Term of_value = products_.add();
    std::array<ProductSum::Term, dim> of_gradient{};
    for (int d = 0; has_flux && d < dim; ++d)
      of_gradient[d] = products_.add();
    for (const unsigned i : values.dof_indices()) {
      const double value = values.shape_value(i, q);
      const Gradient &gradient = values.shape_grad(i, q);
      of_value.test[nodes[i]] = value;
      of_value.trial[nodes[i]] = reaction * value + advection * gradient;
      for (int d = 0; has_flux && d < dim; ++d) {
        of_gradient[d].test[nodes[i]] = gradient[d];
        of_gradient[d].trial[nodes[i]] = diffusion[d] * gradient + transport[d] * value;
      }
    }
  }

  /// The derivative of a FaceIntegrand, from the coefficients of output::FaceDerivative.
  void add_face_point(const dealii::FEInterfaceValues<dim> &values, unsigned q,
                      const FaceLayout &terms, const PointOutputs<dim> &at) {
    const double weight = values.JxW(q) * at.radial_factor();
    const auto term_if = [&](bool needed) { return needed ? products_.add() : ProductSum::Term{}; };
    const ProductSum::Term of_flux = products_.add();
    const ProductSum::Term of_conormal = term_if(terms.has_conormals);
    const ProductSum::Term of_conormal_derivative = term_if(terms.has_conormal_derivatives);
    const std::array of_side_terms{term_if(terms.has_side_terms),
                                   term_if(terms.has_side_terms && terms.sides == 2)};
    for (int side = 0; side < terms.sides; ++side) {
      const dealii::FEFaceValuesBase<dim> &shapes = values.get_fe_face_values(side);
      const std::vector<unsigned> &nodes = *terms.nodes[side];
      const double sign = side == 0 ? 1 : -1;
      const double by_value =
          sign * at.scalar(output::by_jump) + side * at.scalar(output::by_common_value);
      const Gradient conormal = at.vector(output::conormals + 3 * side);
      const Gradient conormal_derivative = terms.has_conormal_derivatives
                                               ? at.vector(output::conormal_derivatives + 3 * side)
                                               : Gradient();
      for (const unsigned i : shapes.dof_indices()) {
        const std::size_t dof = side * nodes.size() + nodes[i];
        const double value = shapes.shape_value(i, q);
        const Gradient &gradient = shapes.shape_grad(i, q);
        const double diffusive = conormal * gradient;
        of_flux.test[dof] = sign * value;
        of_flux.trial[dof] = weight * (by_value * value - terms.consistency * diffusive);
        if (terms.has_conormals) {
          of_conormal.test[dof] = diffusive;
          of_conormal.trial[dof] = -weight * terms.symmetry * sign * value;
        }
        if (terms.has_conormal_derivatives) {
          of_conormal_derivative.test[dof] = conormal_derivative * gradient;
          of_conormal_derivative.trial[dof] = -weight * terms.symmetry * value;
        }
        for (int test = 0; terms.has_side_terms && test < terms.sides; ++test) {
          const std::size_t first = output::side_term_derivative(test, side);
          of_side_terms[test].test[dof] = test == side ? value : 0;
          of_side_terms[test].trial[dof] =
              weight * (at.scalar(first) * value + at.vector(first + 1) * gradient);
        }
      }
    }
  }

  /// The derivative of what multiplies dv/dx_d on the side `test`.
  void add_symmetry_term(const dealii::FEInterfaceValues<dim> &values, unsigned q,
                         const FaceLayout &terms, const PointOutputs<dim> &at, int test, int d) {
    const double weight = values.JxW(q) * at.radial_factor();
    const ProductSum::Term term = products_.add();
    for (int side = 0; side < terms.sides; ++side) {
      const dealii::FEFaceValuesBase<dim> &shapes = values.get_fe_face_values(side);
      const std::vector<unsigned> &nodes = *terms.nodes[side];
      const std::size_t first = output::symmetry_derivative(d, test, side);
      for (const unsigned i : shapes.dof_indices()) {
        const std::size_t dof = side * nodes.size() + nodes[i];
        term.test[dof] = test == side ? shapes.shape_grad(i, q)[d] : 0;
        term.trial[dof] = weight * (at.scalar(first) * shapes.shape_value(i, q) +
                                    at.vector(first + 1) * shapes.shape_grad(i, q));
      }
    }
  }

  const DiscreteProblem &problem_;
  const View<dim> &view_;
  Purpose purpose_;
  Evaluator coefficients_;
  MatrixBuilder &matrix_;
  ProductSum products_;
  /// For each of deal.II's points on the face, its index in our rule.
  std::vector<unsigned> our_points_;
};

} // namespace

std::string quadrature_objection(const Method &method, Shape shape) {
  // The two sides of a face have the same points only if the rule is symmetric.
  if (shape == Shape::tetrahedron &&
      method.quadrature_degree.value_or(0) > highest_symmetric_degree(Shape::triangle))
    return concat("a Quadrature degree above ", highest_symmetric_degree(Shape::triangle),
                  " on tetrahedra");
  return {};
}

std::string assembly_objection(const DiscreteProblem &problem) {
  const std::string objection = view_limitation(problem.space());
  return objection.empty() ? quadrature_objection(problem.method(),
                                                  problem.space().mesh().coarse().cells[0].shape)
                           : objection;
}

void assemble_with_dealii(const DiscreteProblem &problem, const State &state, Purpose purpose,
                          double shift, MatrixBuilder &matrix) {
  const Space &space = problem.space();
  with_dimension(space.dimension(), [&](auto dim) {
    Assembler<dim()> assembler(problem, state, purpose, matrix);
    for (const CellPart part : problem.weak_form().cell_parts())
      for (const CellBatch &batch : space.cell_batches())
        assembler.add_cells(batch, part, part == CellPart::main ? shift : 0);
    for (const FaceBatch &batch : space.face_batches())
      if (!(problem.is_continuous() && problem.has_jump(batch)))
        assembler.add_faces(batch);
  });
}

} // namespace saltus
