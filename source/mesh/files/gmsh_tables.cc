#include "gmsh_tables.h"

#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/input/characters.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <sstream>
#include <unordered_map>
#include <utility>

namespace saltus {
namespace {

/// Messages quote no more of a section's name, which in a damaged file may be of any length.
constexpr std::size_t longest_section_name = 40;
/// A larger coordinate counts as not finite, so that products of coordinates cannot overflow.
constexpr double largest_coordinate = 1e50;
/// The affine map of a periodic entity is a 4 x 4 matrix.
constexpr std::uint64_t affine_map_entries = 16;

constexpr std::string_view blanks = " \t\r\n";

/// Reads numbers as text or as bytes. Every read uses up input or throws, so no count is trusted.
class MshCursor {
public:
  explicit MshCursor(std::string_view bytes) : rest_(bytes) {}

  bool at_end() const { return rest_.find_first_not_of(blanks) == std::string_view::npos; }

  std::string_view word() {
    // The string's own searches call memchr for each character.
    const auto is_blank = [](char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; };
    rest_.remove_prefix(std::find_if_not(rest_.begin(), rest_.end(), is_blank) - rest_.begin());
    return take(std::max<std::size_t>(
        std::find_if(rest_.begin(), rest_.end(), is_blank) - rest_.begin(), 1));
  }
  std::string_view rest_of_line() {
    return take(std::min(rest_.find('\n'), rest_.size() - (rest_.empty() ? 0 : 1)) + 1);
  }

  /// A number that is text even in a binary file.
  template <typename T>
  T text() {
    std::string_view digits = word();
    if (digits.starts_with('+'))
      digits.remove_prefix(1);
    T value{};
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    if (error != std::errc() || end != digits.data() + digits.size())
      reject_as_damaged(digits.starts_with('$') ? "it has fewer entries than it announces"
                                                : "it has something else where a number belongs",
                        digits == "$End" + section);
    return value;
  }

  /// A number as text or bytes, as the file has it.
  template <typename T>
  T number() {
    if (!binary)
      return text<T>();
    T value{};
    std::memcpy(&value, take(sizeof(T)).data(), sizeof(T));
    return value;
  }
  /// Takes a word if it comes next.
  bool skip_if_next(std::string_view wanted) {
    MshCursor ahead = *this;
    if (at_end() || ahead.word() != wanted)
      return false;
    word();
    return true;
  }

  /// A count of format 4, or a tag of 4.1.
  std::uint64_t size() {
    return size_bytes == 4 ? number<std::uint32_t>() : number<std::uint64_t>();
  }

  void skip_section() {
    const std::size_t end = rest_.find("$End" + section);
    take(end == std::string_view::npos ? end : end + 4 + section.size());
  }
  void close_section() {
    if (word() != "$End" + section)
      reject_as_damaged("it does not end where its counts say");
  }

  /// Throws InputError. At the end of the input, unless the section's end mark was just read, the
  /// file is called cut off instead.
  [[noreturn]] void reject_as_damaged(const std::string &fault, bool met_end_mark = false) const {
    if (at_end() && !met_end_mark)
      reject_as_cut_off();
    throw InputError("its section $" + section + " is damaged: " + fault +
                     ". Export the mesh again.");
  }

  std::string section = "MeshFormat";
  bool binary = false;
  int size_bytes = 8;

private:
  [[noreturn]] void reject_as_cut_off() const {
    throw InputError("it is cut off: it ends inside its section $" + section +
                     ". Copy or export the mesh again.");
  }

  std::string_view take(std::size_t count) {
    if (count > rest_.size())
      reject_as_cut_off();
    const std::string_view part = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return part;
  }

  std::string_view rest_;
};

/// FreeFem's files are also named .msh. Their first line has the counts of vertices, cells and
/// edges.
bool is_freefem_mesh(std::string_view bytes) {
  // Enough for three counts, so that a file without line ends is not copied whole.
  constexpr std::size_t longest_line = 100;
  std::istringstream line{std::string(bytes.substr(0, std::min(bytes.find('\n'), longest_line)))};
  std::array<std::uint64_t, 3> counts{};
  return line >> counts[0] >> counts[1] >> counts[2] && (line >> std::ws).eof();
}

/// Reads the sections of formats 2, 4.0 and 4.1. Format 2 has plain lists of nodes and elements;
/// format 4 has blocks of them, one for each geometric entity.
class MshParser {
public:
  MshParser(std::string_view bytes, bool periodic) : in_(bytes) {
    if (periodic)
      tables_.periodic_nodes.emplace();
  }

  GmshTables parse() {
    bool has_format = false;
    while (!in_.at_end()) {
      const std::string_view word = in_.word();
      if (!word.starts_with('$') || (!has_format && word != "$MeshFormat" && word != "$Comments"))
        throw InputError(has_format ? "it has text outside its sections. Export the mesh again."
                                    : "it is not a Gmsh mesh, as it does not begin with "
                                      "$MeshFormat. Export the mesh as .msh, version 4.1 or 2.2.");
      in_.section = word.substr(1, longest_section_name);
      in_.rest_of_line();
      has_format = has_format || in_.section == "MeshFormat";
      if (read_section())
        in_.close_section();
      else
        in_.skip_section();
    }
    if (tables_.elements.empty())
      throw InputError(
          "it has no elements: it is empty or cut off. Mesh the geometry, and export it again.");
    return std::move(tables_);
  }

private:
  bool is_format_4_1() const { return is_format_4_ && !is_format_4_0_; }

  /// Returns false, having read nothing, for a section that is not needed.
  bool read_section() {
    const std::string &section = in_.section;
    tables_.has_periodic_section = tables_.has_periodic_section || section == "Periodic";
    if (section == "PartitionedEntities")
      throw InputError(
          "a partitioned mesh is not supported. Export it whole: Saltus partitions it itself.");
    if (section == "MeshFormat")
      read_format();
    else if (section == "PhysicalNames")
      read_names();
    else if (section == "Entities" && is_format_4_)
      read_entities();
    else if (section == "Nodes")
      is_format_4_ ? read_node_blocks() : read_node_list(false);
    else if (section == "ParametricNodes" && !is_format_4_)
      read_node_list(true);
    else if (section == "Elements")
      is_format_4_ ? read_element_blocks() : read_element_list();
    else if (section == "Periodic" && tables_.periodic_nodes)
      read_periodic_nodes();
    else
      return false;
    return true;
  }

  void read_format() {
    const auto version = in_.text<double>();
    is_format_4_0_ = version == 4;
    is_format_4_ = version == 4.1 || is_format_4_0_;
    if (!is_format_4_ && !(version >= 2 && version < 3))
      throw InputError(concat("its format version ", version,
                              " is not supported. Export it as version 4.1 or 2.2."));
    in_.binary = in_.text<int>() != 0;
    in_.size_bytes = in_.text<int>();
    in_.rest_of_line();
    if (in_.binary && in_.number<int>() != 1)
      throw InputError(
          "it is binary with another byte order, or was changed as text. Export it as ASCII.");
  }

  void read_names() {
    for (auto count = in_.text<std::uint64_t>(); count > 0; --count) {
      const int dimension = in_.text<int>();
      const int tag = in_.text<int>();
      std::string name(in_.rest_of_line());
      std::erase(name, '"');
      tables_.names[{dimension, tag}] = trimmed(input::decoded(name));
    }
  }

  /// The index of a set of physical tags in GmshTables::groups, to which it is added if it is new.
  std::uint32_t group_set(std::vector<int> tags) {
    std::sort(tags.begin(), tags.end());
    const auto [entry, is_new] = group_sets_.try_emplace(tags, tables_.groups.size());
    if (is_new)
      tables_.groups.push_back(std::move(tags));
    return entry->second;
  }

  std::vector<int> read_tags() {
    std::vector<int> tags;
    // A sign only gives an orientation.
    for (std::uint64_t count = in_.size(); count > 0; --count)
      tags.push_back(std::abs(std::max(in_.number<int>(), -std::numeric_limits<int>::max())));
    return tags;
  }

  void read_entities() {
    std::array<std::uint64_t, 4> counts{};
    for (std::uint64_t &count : counts)
      count = in_.size();
    for (int dimension = 0; dimension < 4; ++dimension)
      for (; counts[dimension] > 0; --counts[dimension]) {
        const int tag = in_.number<int>();
        // Pass over the bounding box; a point of format 4.1 has only its position.
        for (int i = 0; i < (dimension == 0 && !is_format_4_0_ ? 3 : 6); ++i)
          in_.number<double>();
        entity_groups_[{dimension, tag}] = group_set(read_tags());
        // Pass over the entities that bound this one.
        if (dimension > 0)
          read_tags();
      }
  }

  void read_node(std::uint64_t tag) {
    Point x{};
    for (double &coordinate : x)
      coordinate = in_.number<double>();
    if (!(std::abs(x[0]) + std::abs(x[1]) + std::abs(x[2]) < largest_coordinate))
      in_.reject_as_damaged(concat("node ", tag, " has a coordinate that is not finite"));
    if (node_indices_.empty() && tag == tables_.nodes.size() + 1)
      ++consecutive_nodes_;
    else if (is_consecutive(tag) || !node_indices_.emplace(tag, tables_.nodes.size()).second)
      in_.reject_as_damaged(concat("node ", tag, " is given twice"));
    tables_.nodes.push_back(x);
  }

  void read_node_list(bool parametric) {
    auto count = in_.text<std::uint64_t>();
    for (in_.rest_of_line(); count > 0; --count) {
      read_node(in_.number<int>());
      if (!parametric)
        continue;
      const int dimension = in_.number<int>();
      in_.number<int>();
      for (int i = 0; dimension < 3 && i < dimension; ++i)
        in_.number<double>();
    }
  }

  /// Returns the number of blocks; the totals that follow it are not needed.
  std::uint64_t read_block_count() {
    const std::uint64_t blocks = in_.size();
    for (int i = 0; i < (is_format_4_0_ ? 1 : 3); ++i)
      in_.size();
    return blocks;
  }

  /// The tag of a node or an element.
  std::uint64_t read_tag() { return is_format_4_1() ? in_.size() : in_.number<int>(); }

  /// The dimension and the tag at the head of a block.
  std::pair<int, int> read_entity() {
    const int first = in_.number<int>();
    const int second = in_.number<int>();
    return is_format_4_0_ ? std::pair(second, first) : std::pair(first, second);
  }

  void read_node_blocks() {
    for (std::uint64_t blocks = read_block_count(); blocks > 0; --blocks) {
      const int dimension = read_entity().first;
      const bool parametric = in_.number<int>() != 0;
      const std::uint64_t count = in_.size();
      std::vector<std::uint64_t> tags;
      while (!is_format_4_0_ && tags.size() < count)
        tags.push_back(read_tag());
      for (std::uint64_t node = 0; node < count; ++node) {
        read_node(is_format_4_0_ ? read_tag() : tags[node]);
        for (int i = 0; parametric && i < dimension; ++i)
          in_.number<double>();
      }
    }
  }

  bool is_consecutive(std::uint64_t tag) const { return tag >= 1 && tag <= consecutive_nodes_; }

  void read_element(std::uint64_t tag, int type, std::uint32_t groups) {
    tables_.elements.push_back({tag, type, groups, tables_.element_nodes.size()});
    for (int i = gmsh_type(type).nodes; i > 0; --i) {
      const std::uint64_t node = read_tag();
      const std::optional<std::uint32_t> index = index_of(node);
      if (!index)
        in_.reject_as_damaged(
            concat("element ", tag, " has the node ", node, ", which is not given"));
      tables_.element_nodes.push_back(*index);
    }
  }

  /// The index into GmshTables::nodes of the node with a tag, if it was given.
  std::optional<std::uint32_t> index_of(std::uint64_t node) const {
    if (is_consecutive(node))
      return node - 1;
    const auto index = node_indices_.find(node);
    return index != node_indices_.end() ? std::optional(index->second) : std::nullopt;
  }

  /// Passes over the affine map of a periodic entity, and returns the number of its nodes.
  std::uint64_t read_periodic_count() {
    std::uint64_t entries = 0;
    if (is_format_4_1())
      entries = in_.size();
    else if (!in_.binary)
      entries = in_.skip_if_next("Affine") ? affine_map_entries : 0;
    else if (const auto count = in_.number<std::int64_t>(); count >= 0)
      return count;
    else
      entries = affine_map_entries;
    for (; entries > 0; --entries)
      in_.number<double>();
    return in_.size();
  }

  void read_periodic_nodes() {
    // Format 2 has this section as text even in a binary file.
    const bool binary = std::exchange(in_.binary, in_.binary && is_format_4_);
    for (std::uint64_t links = is_format_4_0_ ? in_.number<int>() : in_.size(); links > 0;
         --links) {
      // Pass over the dimension, and the tags of the two entities.
      for (int i = 0; i < 3; ++i)
        in_.number<int>();
      for (std::uint64_t count = read_periodic_count(); count > 0; --count) {
        const auto node = index_of(read_tag());
        if (const auto twin = index_of(read_tag()); node && twin)
          tables_.periodic_nodes->emplace_back(*node, *twin);
      }
    }
    in_.binary = binary;
  }

  void read_element_list() {
    auto count = in_.text<std::uint64_t>();
    in_.rest_of_line();
    int type = 0;
    int tags = 0;
    for (int in_block = 0; count > 0; --count) {
      if (in_.binary && in_block-- <= 0) {
        type = in_.number<int>();
        in_block = std::max(in_.number<int>(), 1) - 1;
        tags = in_.number<int>();
      }
      const int tag = in_.number<int>();
      if (!in_.binary) {
        type = in_.number<int>();
        tags = in_.number<int>();
      }
      std::vector<int> physical;
      for (int i = 0; i < tags; ++i)
        if (const int value = in_.number<int>(); i == 0 && value > 0)
          physical.push_back(value);
      read_element(tag, type, group_set(std::move(physical)));
    }
  }

  void read_element_blocks() {
    for (std::uint64_t blocks = read_block_count(); blocks > 0; --blocks) {
      const auto entity = entity_groups_.find(read_entity());
      const std::uint32_t groups = entity != entity_groups_.end() ? entity->second : group_set({});
      const int type = in_.number<int>();
      for (std::uint64_t count = in_.size(); count > 0; --count)
        read_element(read_tag(), type, groups);
    }
  }

  MshCursor in_;
  /// If neither is set, the format is 2.
  bool is_format_4_ = false, is_format_4_0_ = false;
  GmshTables tables_;
  /// The first nodes, whose tags count from 1, need no entry in `node_indices_`.
  std::uint64_t consecutive_nodes_ = 0;
  std::unordered_map<std::uint64_t, std::uint32_t> node_indices_;
  /// The group set of each entity, by dimension and tag.
  std::map<std::pair<int, int>, std::uint32_t> entity_groups_;
  std::map<std::vector<int>, std::uint32_t> group_sets_;
};

} // namespace

GmshTables parse_gmsh_tables(std::string_view bytes, bool periodic) {
  // Editors put byte-order marks before the text.
  if (bytes.starts_with("\xEF\xBB\xBF"))
    bytes.remove_prefix(3);
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF"))
    throw InputError(
        "it was saved as UTF-16, which Gmsh cannot read either. Save it as UTF-8 or ASCII.");
  if (is_freefem_mesh(bytes))
    throw InputError("it is in FreeFem's format, and not in Gmsh's. The manual's page on mesh "
                     "files has a command that converts it, with its labels.");
  return MshParser(bytes, periodic).parse();
}

} // namespace saltus
