#pragma once

#include <saltus/adaptivity/adaptivity_settings.h>
#include <saltus/adaptivity/load_balance.h>
#include <saltus/adaptivity/penalty_ramp.h>
#include <saltus/adaptivity/transfer.h>
#include <saltus/operators/discrete_problem.h>

namespace saltus {

/// Turns error indicators into the next mesh and degrees. All is collective.
class Planner {
public:
  struct Plan {
    Layout layout;
    /// Whether any cell of any rank is coarsened.
    bool coarsens;
  };

  /// `u` tells where the solution is smooth. `indicators` are those of the owned cells.
  Planner(const AdaptivitySettings &settings, const DiscreteProblem &problem, const Vector &u,
          std::vector<double> indicators);

  /// Lets cells coarsen whose parent would stay well below the threshold. `ramp` may delay that.
  void allow_coarsening(PenaltyRamp &ramp) { ramp_ = &ramp; }
  /// Gives each cell at least a share of its neighbours' indicators, to refine ahead of a front.
  void spread_to_neighbours();

  double largest_indicator() const;
  /// Dörfler's marking: the threshold above which the indicators hold the given share of their sum
  /// of squares.
  double bulk_threshold(double share) const;

  /// Refines the cells above `threshold`, which is raised as far as Max unknowns demands. Returns
  /// nothing if nothing would change.
  std::optional<Plan> plan(double threshold);
  /// Whether the last plan was cut by Max unknowns, or by the depth limit of the mesh.
  bool met_budget() const { return met_budget_; }
  bool met_depth_limit() const { return met_depth_limit_; }

private:
  /// What is to become of each owned cell.
  struct Marks {
    std::vector<Change> changes;
    std::vector<std::uint8_t> degrees;
    /// The unknowns of the discontinuous space that would result on all ranks, without the
    /// refinement that the 2:1 balance adds.
    double unknowns = 0;
    /// Whether a cell of this rank should be refined, but is at the depth limit.
    bool too_deep = false;
  };

  Marks mark(double threshold) const;
  /// The least threshold, from the given one up, whose marks have at most so many unknowns.
  double raise_to_fit(double threshold, double unknowns) const;
  /// Adapts and distributes the mesh. Returns nothing if neither it nor a degree changes.
  std::optional<Plan> apply_marks(const Marks &marks) const;
  double count_unknowns(const Layout &layout) const;

  const AdaptivitySettings &settings_;
  const DiscreteProblem &problem_;
  const Space &space_;
  std::vector<double> indicators_;
  /// The spectral_decay() of the solution, if the degree varies.
  std::vector<double> decay_;
  /// Null unless coarsening is allowed.
  PenaltyRamp *ramp_ = nullptr;
  bool met_budget_ = false;
  bool met_depth_limit_ = false;
};

} // namespace saltus
