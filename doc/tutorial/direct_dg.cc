#include <saltus/operators/form.h>

/// The symmetric direct discontinuous Galerkin method. Its flux holds the jump of the second
/// derivative:  A (sigma [u] / l - {u_n} + beta l [u_nn]).
template <int dim>
class DirectDg : public saltus::Form<dim> {
public:
  explicit DirectDg(saltus::Parameters &parameters) {
    parameters.add("Beta", beta_,
                   "The weight of the second derivative; by default 1 / (2 p (p + 1)).");
  }

  saltus::FaceWeights weights(const saltus::Face &face) const override {
    return {.consistency = 1, .symmetry = 1, .penalty = face.penalty()};
  }

  void add_face_terms(const saltus::FaceValues &face, saltus::FaceTerms &terms) const override {
    if (face.at_boundary())
      return;
    const double p = face.degree();
    const double beta = beta_.value_or(1 / (2 * p * (p + 1)));
    for (unsigned q = 0; q < face.size(); ++q) {
      const double weight = beta * face.length() * face.weight(q);
      terms.add_diffusive(q, weight, face.jump(q, 2), face.jump(q));
      terms.add_diffusive(q, weight, face.jump(q), face.jump(q, 2));
    }
  }

private:
  std::optional<double> beta_;
};

SALTUS_REGISTER_FORM(DirectDg, "direct-dg", "Symmetric direct discontinuous Galerkin.");
