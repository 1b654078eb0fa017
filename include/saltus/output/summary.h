#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace saltus {

/// The content of summary.json. A key is a path with dots, such as "errors.L2".
class Summary {
public:
  Summary();
  Summary(const Summary &other);
  Summary &operator=(const Summary &other);
  ~Summary();

  void set(const std::string &key, double value);
  /// Sets a number that is written as an integer.
  void set_count(const std::string &key, std::uint64_t value);
  void set(const std::string &key, const std::string &value);
  void set(const std::string &key, const std::vector<double> &values);
  void set(const std::string &key, const std::vector<std::string> &values);
  /// Sets the member `name` of the object at `key`. The name may be any text, even with dots.
  void set_entry(const std::string &key, const std::string &name, double value);
  /// Appends an object to the list at `key`.
  void append(const std::string &key, const Summary &item);

  /// Nothing if the key is missing or holds no number.
  std::optional<double> number(const std::string &key) const;
  /// The items of a list made by append().
  std::vector<Summary> items(const std::string &key) const;
  /// All keys with their values as text, in order, but for the lists made by append().
  /// With `splits_lists`, each number of a list has its own key, which ends in its index.
  std::vector<std::pair<std::string, std::string>> entries(bool splits_lists = false) const;
  /// The entries of entries(true) whose values are numbers.
  std::vector<std::pair<std::string, double>> numbers() const;
  std::string json() const;
  static Summary from_json(const std::string &text);

private:
  struct Tree;
  std::unique_ptr<Tree> tree_;
};

} // namespace saltus
