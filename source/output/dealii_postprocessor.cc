#include <saltus/output/dealii_postprocessor.h>

#include <saltus/output/solution_view.h>
#include <saltus/view/view.h>

namespace saltus {
namespace {

const DiscreteSolutionView &discrete(const SolutionView &solution) {
  return dynamic_cast<const DiscreteSolutionView &>(solution);
}

} // namespace

template <int dim>
DealIISolution<dim>::DealIISolution(const SolutionView &solution)
    : time(solution.time()), mapping(View<dim>::of(discrete(solution).space()).mapping()),
      dofs(View<dim>::of(discrete(solution).space()).dofs()),
      directory(discrete(solution).directory()) {
  const Unknowns &unknowns = discrete(solution).space().unknowns();
  dealii::IndexSet ghosts(dofs.n_dofs());
  for (std::size_t ghost = 0; ghost < unknowns.ghost_count(); ++ghost)
    ghosts.add_index(unknowns.global_index(unknowns.size() + ghost));
  vector.reinit(dofs.locally_owned_dofs(), ghosts, MPI_COMM_WORLD);
  std::copy_n(discrete(solution).nodal_values().data(), unknowns.size(), vector.begin());
  vector.update_ghost_values();
}

template struct DealIISolution<1>;
template struct DealIISolution<2>;
template struct DealIISolution<3>;

} // namespace saltus
