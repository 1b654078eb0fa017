#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/output/summary.h>

#include <nlohmann/json.hpp>

#include <sstream>

namespace saltus {

using Json = nlohmann::ordered_json;

struct Summary::Tree {
  Json root = Json::object();

  Json &operator[](const std::string &key) {
    Json *node = &root;
    for (const std::string &part : split(key, '.'))
      node = &(*node)[part];
    return *node;
  }

  const Json *find(const std::string &key) const {
    const Json *node = &root;
    for (const std::string &part : split(key, '.')) {
      if (!node->contains(part))
        return nullptr;
      node = &node->at(part);
    }
    return node;
  }
};

namespace {

/// A value as the report shows it.
std::string text_of(const Json &value) {
  if (value.is_null())
    return "not finite";
  if (value.is_string())
    return value.get<std::string>();
  if (value.is_number_unsigned())
    return format_count(value.get<std::uint64_t>());
  if (value.is_number()) {
    constexpr int significant_digits = 8;
    std::ostringstream stream;
    stream.precision(significant_digits);
    stream << value.get<double>();
    return stream.str();
  }
  std::vector<std::string> parts;
  for (const Json &item : value)
    parts.push_back(text_of(item));
  return join(parts);
}

/// Calls `visit(key, value)` for all that is no object, and no list of objects.
template <typename Visit>
void for_each_entry(const Json &node, const std::string &prefix, bool splits_lists,
                    const Visit &visit) {
  for (const auto &[name, value] : node.items())
    if (value.is_object() ||
        (splits_lists && value.is_array() && !value.empty() && value.front().is_number()))
      for_each_entry(value, prefix + name + ".", splits_lists, visit);
    else if (!value.is_array() || (!value.empty() && !value.front().is_object()))
      visit(prefix + name, value);
}

} // namespace

Summary::Summary() : tree_(std::make_unique<Tree>()) {}
Summary::Summary(const Summary &other) : tree_(std::make_unique<Tree>(*other.tree_)) {}
Summary::~Summary() = default;

Summary &Summary::operator=(const Summary &other) {
  if (this != &other)
    *tree_ = *other.tree_;
  return *this;
}

void Summary::set(const std::string &key, double value) { (*tree_)[key] = value; }
void Summary::set_count(const std::string &key, std::uint64_t value) { (*tree_)[key] = value; }
void Summary::set(const std::string &key, const std::string &value) { (*tree_)[key] = value; }
void Summary::set(const std::string &key, const std::vector<double> &values) {
  (*tree_)[key] = values;
}
void Summary::set(const std::string &key, const std::vector<std::string> &values) {
  (*tree_)[key] = values;
}
void Summary::set_entry(const std::string &key, const std::string &name, double value) {
  (*tree_)[key][name] = value;
}
void Summary::append(const std::string &key, const Summary &item) {
  (*tree_)[key].push_back(item.tree_->root);
}

std::optional<double> Summary::number(const std::string &key) const {
  const Json *node = tree_->find(key);
  return node != nullptr && node->is_number() ? std::optional(node->get<double>()) : std::nullopt;
}

std::vector<Summary> Summary::items(const std::string &key) const {
  std::vector<Summary> result;
  if (const Json *list = tree_->find(key))
    for (const Json &item : *list)
      result.emplace_back().tree_->root = item;
  return result;
}

std::vector<std::pair<std::string, std::string>> Summary::entries(bool splits_lists) const {
  std::vector<std::pair<std::string, std::string>> all;
  for_each_entry(tree_->root, "", splits_lists, [&](const std::string &key, const Json &value) {
    all.emplace_back(key, text_of(value));
  });
  return all;
}

std::vector<std::pair<std::string, double>> Summary::numbers() const {
  std::vector<std::pair<std::string, double>> all;
  for_each_entry(tree_->root, "", true, [&](const std::string &key, const Json &value) {
    if (value.is_number())
      all.emplace_back(key, value.get<double>());
  });
  return all;
}

Summary Summary::from_json(const std::string &text) {
  Summary summary;
  summary.tree_->root = Json::parse(text);
  return summary;
}

std::string Summary::json() const {
  return tree_->root.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

} // namespace saltus
