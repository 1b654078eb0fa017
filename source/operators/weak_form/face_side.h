#pragma once

#include <saltus/operators/weak_form/integrands.h>

namespace saltus {

/// Visits the values and derivatives of other fields in an expression, each with its twin on the
/// second side of a face.
template <typename Visit>
void for_each_field_variable(const Expression &expression, const Visit &visit) {
  for (int field = 0; has_fields(expression.variables()) && field < max_fields; ++field)
    for (int i = 0; i < 4; ++i)
      if (expression.depends_on(field_variable(field) + i))
        visit(field_variable(field) + i, field_variable(field, 1) + i);
}

/// A material's coefficients on one side of a face. Normal components are out of the first side.
class FaceSide {
public:
  /// `x` and `u` are the first variables of the side's position, and of its u and gradient.
  FaceSide(const Material &material, int dimension, Variable x, Variable u)
      : material_(material), dimension_(dimension), x_(x),
        normal_(components(Variable::nx, dimension)), value_(u),
        gradient_(components(u + 1, dimension)) {}

  /// The second side of an interior face. Without `has_own_place` it uses the first side's x.
  static FaceSide second(const Problem &problem, int material, bool has_own_place) {
    FaceSide side(problem.materials[material], problem.dimension,
                  has_own_place ? slot::other_x : Variable::x, slot::other_u);
    side.is_second_ = true;
    if (problem.has_turned_faces)
      side.normal_ = components(slot::other_normal, problem.dimension);
    return side;
  }

  const Material &material() const { return material_; }
  const VectorExpression &normal() const { return normal_; }
  const Expression &value() const { return value_; }
  const VectorExpression &gradient() const { return gradient_; }

  /// The same side with another gradient.
  FaceSide with_gradient(const VectorExpression &gradient) const {
    FaceSide side = *this;
    side.gradient_ = gradient;
    return side;
  }

  /// A function of position, u and its gradient, on this side and at the given u.
  Expression at(const Expression &expression, const Expression &u) const {
    std::vector<std::pair<Variable, Expression>> values{{Variable::x, x_},
                                                        {Variable::y, x_ + 1},
                                                        {Variable::z, x_ + 2},
                                                        {Variable::u, u},
                                                        {Variable::ux, gradient_[0]},
                                                        {Variable::uy, gradient_[1]},
                                                        {Variable::uz, gradient_[2]}};
    if (is_second_)
      for_each_field_variable(
          expression, [&](Variable first, Variable second) { values.emplace_back(first, second); });
    return expression.substitute(values);
  }
  VectorExpression at(VectorExpression vector, const Expression &u) const {
    for (Expression &component : vector)
      component = at(component, u);
    return vector;
  }

  /// n.A n and F.n, as functions for at().
  Expression normal_diffusion() const {
    const TensorExpression &a = material_.diffusion;
    return is_isotropic(a, dimension_) ? a[0][0] : dot(transposed(a) * normal_, normal_);
  }
  Expression normal_flux() const { return dot(material_.flux, normal_); }

  /// A^T n at the given u.
  VectorExpression conormal(const Expression &u) const {
    return at(transposed(material_.diffusion) * normal_, u);
  }
  /// conormal() of the tangent diffusion: the derivative of A grad u by the gradient.
  VectorExpression tangent_conormal(const Expression &u) const {
    return at(transposed(material_.tangent_diffusion(dimension_)) * normal_, u);
  }
  /// A grad u
  VectorExpression diffusive_flux_at(const Expression &u, const VectorExpression &gradient) const {
    return with_gradient(gradient).at(material_.diffusion * components(Variable::ux, dimension_),
                                      u);
  }
  /// n.A n, then (A grad u).n, F.n and |dF/du . n|, each at the given u.
  Expression diffusivity(const Expression &u) const { return at(normal_diffusion(), u); }
  Expression diffusive_flux(const Expression &u) const { return dot(conormal(u), gradient_); }
  Expression convective_flux(const Expression &u) const { return at(normal_flux(), u); }
  Expression speed(const Expression &u) const {
    return abs(at(normal_flux().derivative(Variable::u), u));
  }
  /// (A grad u - F).n with the cross diffusion, at the side's own u.
  Expression total_flux() const {
    return diffusive_flux(value_) - at(dot(material_.carried_flux(dimension_), normal_), value_);
  }

  /// b.n, where -b is the derivative of the source by the gradient.
  Expression source_speed(const Expression &u, const VectorExpression &gradient) const {
    Expression speed;
    for (int d = 0; d < dimension_; ++d)
      speed = speed - material_.source.derivative(Variable::ux + d) * normal_[d];
    return with_gradient(gradient).at(speed, u);
  }

private:
  const Material &material_;
  int dimension_;
  bool is_second_ = false;
  Variable x_;
  VectorExpression normal_;
  Expression value_;
  VectorExpression gradient_;
};

} // namespace saltus
