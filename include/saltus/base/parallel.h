#pragma once

#include <saltus/base/assertions.h>

#include <cstdint>
#include <cstring>
#include <map>
#include <span>
#include <string>
#include <vector>

/// Operations over all ranks. All but rank() and size() are collective. They also work before MPI
/// is started, as on one rank.
namespace saltus::parallel {

int rank();
int size();

double sum(double value);
std::uint64_t sum(std::uint64_t value);
/// Replaces each entry by its sum over the ranks.
void sum(std::span<double> values);
double max(double value);
/// Replaces each entry by its maximum over the ranks.
void max(std::span<double> values);
double min(double value);
bool any(bool value);
/// The sum over the lower ranks: an exclusive prefix sum.
std::uint64_t sum_before(std::uint64_t value);
/// The text of the lowest rank whose text is not empty, on every rank.
std::string first_text(const std::string &text);

using Bytes = std::vector<char>;

/// Sends each message to its rank, which may be this one. Returns the messages received, by sender.
std::map<int, Bytes> exchange_bytes(const std::map<int, Bytes> &messages);
/// The bytes of all ranks, in order, on every rank.
Bytes all_gather_bytes(const Bytes &mine);

/// The memory of the values. Here and below, T must be copyable byte by byte.
template <typename T>
Bytes to_bytes(const std::vector<T> &values) {
  const auto *first = reinterpret_cast<const char *>(values.data());
  return {first, first + values.size() * sizeof(T)};
}

template <typename T>
std::vector<T> from_bytes(const Bytes &bytes) {
  SALTUS_ASSERT(bytes.size() % sizeof(T) == 0);
  std::vector<T> values(bytes.size() / sizeof(T));
  if (!values.empty())
    std::memcpy(static_cast<void *>(values.data()), bytes.data(), bytes.size());
  return values;
}

/// exchange_bytes() for vectors of any type.
template <typename T>
std::map<int, std::vector<T>> exchange(const std::map<int, std::vector<T>> &messages) {
  std::map<int, Bytes> packed;
  for (const auto &[to, values] : messages)
    packed[to] = to_bytes(values);
  std::map<int, std::vector<T>> received;
  for (const auto &[from, bytes] : exchange_bytes(packed))
    received[from] = from_bytes<T>(bytes);
  return received;
}

/// The values of all ranks, in the order of the ranks, on every rank.
template <typename T>
std::vector<T> all_gather(const std::vector<T> &mine) {
  return from_bytes<T>(all_gather_bytes(to_bytes(mine)));
}

} // namespace saltus::parallel
