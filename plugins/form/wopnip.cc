#include "weak_penalty.h"

template <int dim>
class Wopnip : public WeakPenalty<dim> {
public:
  explicit Wopnip(saltus::Parameters &parameters) : WeakPenalty<dim>(parameters, "3") {}

  saltus::FaceWeights weights(const saltus::Face & /*face*/) const override {
    return {.consistency = 1, .symmetry = -1};
  }

private:
  double default_power(int /*degree*/) const override { return 3; }
};

SALTUS_REGISTER_FORM(Wopnip, "wopnip",
                     "Weakly over-penalized, nonsymmetric: full rate for any penalty.");
