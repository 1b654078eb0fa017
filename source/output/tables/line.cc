#include <saltus/output/line.h>

#include <saltus/base/text.h>
#include <saltus/output/csv_table.h>
#include <saltus/space/probes.h>

#include <algorithm>
#include <cmath>

namespace saltus {

std::string LineSamples::csv(int dimension) const {
  std::vector<std::string> headings{"distance", "x", "y", "z"};
  headings.resize(1 + dimension);
  for (const auto &[field, values] : fields)
    headings.push_back(field);
  std::string text = csv::row(headings);
  for (std::size_t i = 0; i < positions.size(); ++i) {
    std::vector<double> row{distances[i]};
    row.insert(row.end(), positions[i].begin(), positions[i].begin() + dimension);
    for (const auto &[field, values] : fields)
      row.push_back(values[i]);
    text += csv::row(row);
  }
  return text;
}

std::vector<Line> Line::read_all(const Parameters &root) {
  // Declares the parameters for the manual, even if the input has no Line.
  const Line model(root.model_subsection("Line"), "");
  std::vector<Line> all;
  for (const auto &[names, section] : root.named_subsections("Line"))
    all.emplace_back(section, join(names));
  return all;
}

Line::Line(const Parameters &parameters, std::string name) : section_(parameters) {
  std::vector<Point> from, to;
  int count = 101;
  section_.add(
      "From", from,
      "A point. The solution along the line is written to line-NAME.csv at the final time.");
  section_.add("To", to, "A point.");
  section_.add("Points", count, "With both ends. Outside the domain, u is left empty.", {2, 1e6});
  if (!section_.in_use())
    return;
  // With its prefix and endings, the file's name must fit the usual limit of 255 bytes.
  constexpr std::size_t longest_name = 200;
  if (name.find_first_of("/\\") != std::string::npos || name.size() > longest_name)
    section_.reject("", "its name becomes that of a file. Keep it short, and without slashes.");
  if (from.size() != 1 || to.size() != 1 || from == to)
    section_.reject("", "needs one point in From, and another in To.");
  samples_.name = std::move(name);
  const double length =
      std::hypot(to[0][0] - from[0][0], to[0][1] - from[0][1], to[0][2] - from[0][2]);
  for (int i = 0; i < count; ++i) {
    const double share = i / (count - 1.0);
    samples_.distances.push_back(share * length);
    Point &position = samples_.positions.emplace_back();
    for (int d = 0; d < 3; ++d)
      position[d] = std::lerp(from[0][d], to[0][d], share);
  }
}

void Line::check(const Space &space) const {
  if (Probes(space, samples_.positions).all_outside())
    section_.reject("", "none of its points lies in the domain. Move From and To.");
}

LineSamples Line::sample(const Space &space, const std::vector<std::string> &names,
                         const std::vector<Vector> &functions) const {
  LineSamples samples = samples_;
  const Probes probes(space, samples.positions);
  for (std::size_t i = 0; i < names.size(); ++i)
    samples.fields.emplace_back(names[i], probes.values(functions[i]));
  return samples;
}

} // namespace saltus
