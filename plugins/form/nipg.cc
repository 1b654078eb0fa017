#include <saltus/operators/form.h>

template <int dim>
class Nipg : public saltus::Form<dim> {
public:
  explicit Nipg(saltus::Parameters &parameters) {
    parameters.add("Penalty power", power_,
                   "The penalty is sigma / length^power; 3 over-penalizes.");
  }

  saltus::FaceWeights weights(const saltus::Face &face) const override {
    return {.consistency = 1, .symmetry = -1, .penalty = face.penalty(power_)};
  }

private:
  double power_ = 1;
};

SALTUS_REGISTER_FORM(Nipg, "nipg", "Nonsymmetric interior penalty: stable for any penalty.");
