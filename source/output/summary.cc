#include <saltus/base/error.h>
#include <saltus/base/text.h>
#include <saltus/output/summary.h>

#include <nlohmann/json.hpp>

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

std::string text_of(const Json &value) {
  if (value.is_string())
    return value.get<std::string>();
  if (value.is_number_unsigned())
    return format_count(value.get<std::uint64_t>());
  if (value.is_number()) {
    std::ostringstream stream;
    stream.precision(8);
    stream << value.get<double>();
    return stream.str();
  }
  std::vector<std::string> parts;
  for (const Json &item : value)
    parts.push_back(text_of(item));
  return join(parts);
}

void list_entries(const Json &node, const std::string &prefix,
                  std::vector<std::pair<std::string, std::string>> &entries) {
  for (const auto &[name, value] : node.items())
    if (value.is_object())
      list_entries(value, prefix + name + ".", entries);
    else if (!value.is_array() || (!value.empty() && !value.front().is_object()))
      entries.emplace_back(prefix + name, text_of(value));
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

std::vector<std::pair<std::string, std::string>> Summary::entries() const {
  std::vector<std::pair<std::string, std::string>> result;
  list_entries(tree_->root, "", result);
  return result;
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
