#include <saltus/base/text.h>
#include <saltus/input/document.h>
#include <saltus/time/integrator.h>

#include <gmock/gmock.h>

#include <cmath>

namespace saltus {
namespace {

/// (1 + u^2) (u' - g') = -stiffness (u - g), whose solution is g = sin(2 t).
struct Ode final : SteppedSystem {
  double stiffness = 1;
  /// solve() fails if its `a`, which is about 1 / step, is less than this.
  double least_rate = 0;

  double slope(double t, double u) const {
    return 2 * std::cos(2 * t) - stiffness * (u - std::sin(2 * t)) / (1 + u * u);
  }

  void solve(double t, double a, const Vector &z, Vector &u) override {
    if (a < least_rate)
      throw SolverFailure("The step is too long.");
    u[0] = std::sin(2 * t);
    for (int i = 0; i < 30; ++i)
      u[0] -= (a * u[0] + z[0] - slope(t, u[0])) / (a + stiffness / (1 + u[0] * u[0]));
  }
  Vector derivative(double t, const Vector &u) override {
    Vector result(1);
    result[0] = slope(t, u[0]);
    return result;
  }
};

struct Result {
  /// The largest over all steps.
  double error;
  std::uint64_t steps, rejected;
};

/// No multiple of the step, so that the last step is short.
constexpr double end_time = 2.013;

/// `overrides` are of the subsection Time, joined by &.
TimeSettings settings_of(const std::string &overrides) {
  std::vector<std::string> all{concat("Time/End=", end_time), "Time/Step=0.05"};
  for (const std::string &one : split(overrides, '&'))
    all.push_back("Time/" + one);
  return TimeSettings(read_root(Document::from_text("", all)));
}

/// Steps are multiplied by `step_scale`, and must land on each multiple of `interval`.
Result integrate(const std::string &overrides, double step_scale = 1, Ode ode = {},
                 double interval = 1e9) {
  const TimeSettings settings = settings_of(overrides);
  Integrator integrator(settings, Vector(1), step_scale);
  double error = 0;
  for (double stop = interval; !integrator.is_done();
       stop += integrator.time() == stop ? interval : 0) {
    integrator.attempt(ode, stop);
    integrator.accept(ode);
    EXPECT_LE(integrator.time(), stop);
    error = std::max(error, std::abs(integrator.solution()[0] - std::sin(2 * integrator.time())));
  }
  EXPECT_EQ(integrator.time(), end_time);
  return {error, integrator.steps(), integrator.rejected_steps()};
}

/// Each scheme with its order.
const std::vector<std::pair<std::string, int>> schemes{
    {"Scheme=backward-euler", 1},
    {"Scheme=dg0", 1},
    {"Scheme=theta & theta/Theta=0.7", 1},
    {"Scheme=crank-nicolson", 2},
    {"bdf/Order=1", 1},
    {"bdf/Order=2", 2},
    {"bdf/Order=3", 3},
    {"bdf/Order=4", 4},
    {"bdf/Order=5", 5},
    {"bdf/Order=6", 6},
    {"Scheme=sdirk & sdirk/Order=2", 2},
    {"Scheme=sdirk & sdirk/Order=3", 3},
    {"Scheme=sdirk & sdirk/Order=4", 4},
    {"Scheme=multistep & multistep/Alpha=0, 0, -1, 1 & multistep/Beta=-1/8, 7/24, 7/24, 13/24", 3}};

TEST(TimeSteppers, KeepTheirOrderThroughStartAndShortLastStep) {
  for (const auto &[scheme, order] : schemes)
    EXPECT_NEAR(std::log2(integrate(scheme).error / integrate(scheme, 0.25).error) / 2, order, 0.2)
        << scheme;
}

TEST(TimeSteppers, LoseNoAccuracyToOutputTimes) {
  for (const auto &[scheme, order] : schemes)
    for (const double interval : {0.37, 0.0501, 0.03})
      EXPECT_LT(integrate(scheme, 1, {}, interval).error, 3 * integrate(scheme).error)
          << scheme << ", " << interval;
}

TEST(TimeSteppers, AreStableOnAStiffProblem) {
  Ode stiff;
  stiff.stiffness = 1e8;
  for (const auto &[scheme, order] : schemes)
    EXPECT_LT(integrate(scheme, 1, stiff).error, 1e-7) << scheme;
}

TEST(StepControl, TheErrorFollowsTheToleranceFromAZeroSolution) {
  for (const auto &[scheme, order] : schemes)
    if (order > 1 && settings_of(scheme).stepper->properties().estimates_error)
      for (const double tolerance : {1e-4, 1e-8}) {
        const Result result = integrate(concat(scheme, " & Tolerance=", tolerance));
        EXPECT_LT(result.error, tolerance * static_cast<double>(result.steps)) << scheme;
        EXPECT_LT(result.steps, 60 * std::pow(tolerance, -1.0 / order)) << scheme;
      }
}

TEST(StepControl, RetriesAFailedStepSmallerDownToALimit) {
  Ode needs_short_steps;
  needs_short_steps.least_rate = 100;
  const Result result = integrate("", 1, needs_short_steps);
  EXPECT_GT(result.rejected, 0);
  EXPECT_LT(result.error, integrate("").error);
  EXPECT_THAT([&] { integrate("Smallest step=0.03", 1, needs_short_steps); },
              testing::ThrowsMessage<RunError>(testing::HasSubstr("Smallest step")));
}

TEST(Multistep, FindsTheOrder) {
  EXPECT_THAT(settings_of("Scheme=multistep & multistep/Alpha=10, -72, 225, -400, 450, -360, 147 & "
                          "multistep/Beta=0, 0, 0, 0, 0, 0, 60")
                  .remark,
              testing::AllOf(testing::HasSubstr("order 6"), testing::HasSubstr("A0-stable")));
  EXPECT_THAT(
      settings_of("Scheme=multistep & multistep/Alpha=-1, 1 & multistep/Beta=1/2, 1/2").remark,
      testing::AllOf(testing::HasSubstr("order 2"), testing::HasSubstr("A-stable")));
}

TEST(Multistep, RefusesASchemeOutsideTheTheorem) {
  for (const auto &[alpha, beta, words] : std::vector<std::array<std::string, 3>>{
           {"-1, 1", "0, 2", "not consistent"},
           {"-5, 4, 1", "0, 0, 6", "root -5 outside"},
           {"-1, -1, 1, 1", "0, 0, 0, 4", "multiple root -1"},
           {"0, -1, 1", "1/4, 1/2, 1/4", "root condition on sigma"},
           {"0, -1, 1", "-1/12, 8/12, 5/12", "not A0-stable"},
           {"-1, 0, 1", "1/3, 4/3, 1/3", "not A0-stable"},
           {"-1, 1", "1, 0", "not A0-stable"},
           {"-60, 490, -1764, 3675, -4900, 4410, -2940, 1089", "0, 0, 0, 0, 0, 0, 0, 420",
            "not zero-stable"}}) {
    const std::string overrides =
        concat("Scheme=multistep & multistep/Alpha=", alpha, " & multistep/Beta=", beta);
    EXPECT_THAT([&] { settings_of(overrides); },
                testing::ThrowsMessage<InputError>(testing::HasSubstr(words)));
  }
}

} // namespace
} // namespace saltus
