#include <saltus/expression/function.h>
#include <saltus/output/postprocessor.h>

#include <algorithm>
#include <cmath>

/// A conductivity from a table of measurements at the temperatures 0, 1, 2, ...
class Conductivity : public saltus::PointFunction {
public:
  Conductivity() : PointFunction(1) {}

  double value(std::span<const double> arguments) const override {
    constexpr std::array table{1.0, 1.4, 2.1, 2.5};
    const double u = std::clamp(arguments[0], 0.0, table.size() - 1.0);
    const std::size_t below = std::min(static_cast<std::size_t>(u), table.size() - 2);
    return std::lerp(table[below], table[below + 1], u - static_cast<double>(below));
  }
};

class HotArea : public saltus::Postprocessor {
public:
  explicit HotArea(saltus::Parameters &parameters) {
    parameters.add("Above", limit_, "The temperature from which a place counts as hot.");
  }

  std::map<std::string, double> evaluate(const saltus::SolutionView &solution) const override {
    return {{"hot area",
             solution.integrate([&](const auto &at) { return at.u > limit_ ? 1.0 : 0.0; })}};
  }

private:
  double limit_ = 1;
};

SALTUS_REGISTER_FUNCTION(Conductivity, "conductivity", "Interpolates a table of measurements.");
SALTUS_REGISTER_POSTPROCESSOR(HotArea, "hot-area", "The area where the solution exceeds a limit.");
