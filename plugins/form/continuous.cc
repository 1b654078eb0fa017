#include <saltus/operators/form.h>

template <int dim>
class Continuous : public saltus::Form<dim> {
public:
  bool is_continuous() const override { return true; }

  /// No test function jumps. The consistency term only reports the flux through Dirichlet faces.
  saltus::FaceWeights weights(const saltus::Face & /*face*/) const override {
    return {.consistency = 1};
  }
};

SALTUS_REGISTER_FORM(Continuous, "continuous",
                     "Lagrange elements, with Dirichlet values at the nodes.");
