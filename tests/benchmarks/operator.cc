// The rates of the operator alone, in unknowns a second, for degree 3 on 2 million unknowns of a
// box.

#include <saltus/app/model.h>
#include <saltus/base/failure.h>
#include <saltus/base/plugin_loader.h>
#include <saltus/base/timer.h>
#include <saltus/operators/kernels/matrix_free.h>

namespace {

using namespace saltus;

template <typename Work>
double median_rate(std::size_t unknowns, const Work &work) {
  std::vector<double> rates;
  for (int repeat = 0; repeat < 31; ++repeat) {
    const Stopwatch watch;
    work();
    rates.push_back(static_cast<double>(unknowns) / watch.seconds());
  }
  std::sort(rates.begin(), rates.end());
  return rates[rates.size() / 2];
}

int measure() {
  load_default_plugins();
  const Settings settings(
      Document::from_text("", {"Dimension=3", "Mesh/Refinements=5", "Discretization/Degree=3",
                               "Boundary all/Value=0"}));
  const Model model(settings);
  const DiscreteProblem problem(model.solved_form(), model.make_space(model.first_layout()));
  const Linearization<double> linearization(problem, {}, Purpose::jacobian);
  Vector x(problem.space().size());
  Vector y(x.size());
  x = 1;
  const auto rate = [&](bool use_cellwise) {
    const MatrixFree<double> matrix(linearization, problem.unknowns(), use_cellwise);
    return median_rate(x.size(), [&] { matrix.apply(y.data(), x.data()); });
  };
  log::info("{\"box\": ", rate(true), ", \"general\": ", rate(false),
            ", \"copy\": ", median_rate(x.size(), [&] { y.equ(2, x); }), "}");
  return 0;
}

} // namespace

int main(int argc, char **argv) { return saltus::run_guarded(argc, argv, measure); }
