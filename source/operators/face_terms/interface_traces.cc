#include "interface_traces.h"

#include <saltus/mesh/dealii_point.h>
#include <saltus/view/view.h>

namespace saltus {
namespace {

template <int dim>
class DealIITraces final : public InterfaceTraces {
public:
  explicit DealIITraces(const Space &space) : mesh_(space.mesh()), view_(View<dim>::of(space)) {}

  void select(std::uint32_t face, const Geometry &geometry, unsigned lane) override {
    face_ = face;
    rule_ = &geometry.rule();
    evaluate();
    match_points(values_->get_quadrature_points(), geometry, lane, ours_);
    theirs_.resize(ours_.size());
    for (unsigned q = 0; q < ours_.size(); ++q)
      theirs_[ours_[q]] = q;
  }

  double weight(unsigned q) const override { return values_->JxW(theirs_[q]); }
  Point normal(unsigned q) const override {
    return from_dealii(values_->get_normal_vectors()[theirs_[q]]);
  }

  std::vector<double> derivatives(int side, unsigned q, const Point &direction,
                                  int order) override {
    if (order > order_) {
      order_ = order;
      evaluate();
    }
    const dealii::FEFaceValuesBase<dim> &shapes = values_->get_fe_face_values(side);
    const std::vector<unsigned> &nodes = view_.nodes(mesh_.faces()[face_].cells[side]);
    const dealii::Tensor<1, dim> n = to_dealii<dim>(direction);
    const unsigned at = theirs_[q];
    const auto derivative = [&](unsigned i) -> double {
      switch (order) {
      case 0:
        return shapes.shape_value(i, at);
      case 1:
        return shapes.shape_grad(i, at) * n;
      case 2:
        return shapes.shape_hessian(i, at) * n * n;
      default:
        return shapes.shape_3rd_derivative(i, at) * n * n * n;
      }
    };
    std::vector<double> row(nodes.size());
    for (const unsigned i : shapes.dof_indices())
      row[nodes[i]] = derivative(i);
    return row;
  }

private:
  void evaluate() {
    dealii::UpdateFlags flags = dealii::update_values | dealii::update_gradients |
                                dealii::update_JxW_values | dealii::update_quadrature_points |
                                dealii::update_normal_vectors;
    if (order_ >= 2)
      flags |= dealii::update_hessians;
    if (order_ >= 3)
      flags |= dealii::update_3rd_derivatives;
    values_ = &view_.on_face(face_, *rule_, flags);
  }

  const Mesh &mesh_;
  const View<dim> &view_;
  /// The highest order of derivatives that the form has asked for so far.
  int order_ = 1;
  std::uint32_t face_ = 0;
  const QuadratureRule *rule_ = nullptr;
  const dealii::FEInterfaceValues<dim> *values_ = nullptr;
  /// From deal.II's numbers of the points to ours, and back.
  std::vector<unsigned> ours_, theirs_;
};

} // namespace

std::unique_ptr<InterfaceTraces> InterfaceTraces::make(const Space &space) {
  std::unique_ptr<InterfaceTraces> traces;
  with_dimension(space.dimension(),
                 [&](auto dim) { traces = std::make_unique<DealIITraces<dim()>>(space); });
  return traces;
}

} // namespace saltus
