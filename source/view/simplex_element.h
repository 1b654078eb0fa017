#pragma once

#include <saltus/mesh/dealii_point.h>
#include <saltus/space/element.h>

#include <deal.II/fe/fe_poly.h>

namespace saltus {

/// An Element's basis as deal.II's polynomials.
template <int dim>
class ElementBasis : public dealii::ScalarPolynomialsBase<dim> {
  using Position = dealii::Point<dim>;
  template <int order>
  using Derivative = dealii::Tensor<order, dim>;

public:
  explicit ElementBasis(const Element &element)
      : dealii::ScalarPolynomialsBase<dim>(element.degree(), element.size()), element_(element) {
    for (int d = 0; d < dim; ++d)
      derivative_matrices_[d] = element.table(element.nodes().points, d);
  }

  void evaluate(const Position &x, std::vector<double> &values, std::vector<Derivative<1>> &first,
                std::vector<Derivative<2>> &second, std::vector<Derivative<3>> &third,
                std::vector<Derivative<4>> &fourth) const override {
    if (!values.empty())
      values = row(x, Element::no_derivative).entries;
    differentiate(x, first);
    differentiate(x, second);
    differentiate(x, third);
    differentiate(x, fourth);
  }

  double compute_value(unsigned i, const Position &x) const override {
    return row(x, Element::no_derivative)(0, i);
  }
  Derivative<1> compute_grad(unsigned i, const Position &x) const override {
    return derivative_of<1>(i, x);
  }
  Derivative<2> compute_grad_grad(unsigned i, const Position &x) const override {
    return derivative_of<2>(i, x);
  }
  Derivative<1> compute_1st_derivative(unsigned i, const Position &x) const override {
    return derivative_of<1>(i, x);
  }
  Derivative<2> compute_2nd_derivative(unsigned i, const Position &x) const override {
    return derivative_of<2>(i, x);
  }
  Derivative<3> compute_3rd_derivative(unsigned i, const Position &x) const override {
    return derivative_of<3>(i, x);
  }
  Derivative<4> compute_4th_derivative(unsigned i, const Position &x) const override {
    return derivative_of<4>(i, x);
  }

  std::string name() const override { return "ElementBasis"; }
  std::unique_ptr<dealii::ScalarPolynomialsBase<dim>> clone() const override {
    return std::make_unique<ElementBasis>(*this);
  }

private:
  /// All basis functions, or their derivatives along an axis, at one point.
  DenseMatrix row(const Position &x, int derivative) const {
    const Point position = from_dealii(x);
    return element_.table({&position, 1}, derivative);
  }

  /// All derivatives of an order of all basis functions; nothing if `result` is empty. A derivative
  /// lies in the element's space too, so its nodal values give the next.
  template <int order>
  void differentiate(const Position &x, std::vector<Derivative<order>> &result) const {
    for (unsigned c = 0; !result.empty() && c < Derivative<order>::n_independent_components; ++c) {
      const auto axes = Derivative<order>::unrolled_to_component_indices(c);
      DenseMatrix derivatives = row(x, static_cast<int>(axes[0]));
      for (int k = 1; k < order; ++k)
        derivatives = derivatives * derivative_matrices_[axes[k]];
      for (std::size_t i = 0; i < result.size(); ++i)
        result[i][axes] = derivatives(0, i);
    }
  }

  template <int order>
  Derivative<order> derivative_of(unsigned i, const Position &x) const {
    std::vector<Derivative<order>> all(element_.size());
    differentiate(x, all);
    return all[i];
  }

  const Element &element_;
  /// For each axis, the derivatives of the basis at the nodes.
  std::array<DenseMatrix, dim> derivative_matrices_;
};

/// The discontinuous simplex element of any degree; deal.II 9.4's FE_SimplexDGP ends at 2.
template <int dim>
class SimplexElement : public dealii::FE_Poly<dim> {
public:
  explicit SimplexElement(const Element &element)
      : dealii::FE_Poly<dim>(ElementBasis<dim>(element), layout(element),
                             std::vector(element.size(), false),
                             std::vector(element.size(), dealii::ComponentMask(1, true))) {
    for (const Point &node : element.nodes().points)
      this->unit_support_points.push_back(to_dealii<dim>(node));
  }

  std::string get_name() const override {
    return "SimplexElement<" + std::to_string(dim) + ">(" + std::to_string(this->degree) + ")";
  }
  std::unique_ptr<dealii::FiniteElement<dim>> clone() const override {
    return std::make_unique<SimplexElement>(*this);
  }

private:
  /// All degrees of freedom belong to the cell's interior.
  static dealii::FiniteElementData<dim> layout(const Element &element) {
    std::vector<unsigned> per_object(dim + 1, 0);
    per_object.back() = element.size();
    return {per_object, dealii::ReferenceCells::get_simplex<dim>(), 1,
            static_cast<unsigned>(element.degree()), dealii::FiniteElementData<dim>::L2};
  }
};

} // namespace saltus
