#include <saltus/output/checkpoint.h>

#include "io/shared_file.h"

#include <saltus/base/assertions.h>
#include <saltus/base/log.h>
#include <saltus/base/parallel.h>
#include <saltus/output/encoding.h>
#include <saltus/output/files.h>
#include <saltus/output/vtu.h>

#include <nlohmann/json.hpp>
#include <zlib.h>

#include <bit>
#include <fstream>

// A file holds a preamble, a header in CBOR, a record for each cell, and the cells' values.

namespace saltus {
namespace {

static_assert(std::endian::native == std::endian::little, "Checkpoints are little-endian.");

constexpr std::array<char, 8> magic{'S', 'A', 'L', 'T', 'U', 'S', 'C', 'P'};
/// Version 3 differs only by bisected cells, so a file without those stays one of version 2.
constexpr std::uint64_t format_version = 3, version_without_bisection = 2;

/// The first bytes of a file, which give the sizes of its other parts.
struct Preamble {
  std::array<char, 8> magic{};
  std::uint64_t version = 0;
  /// The CRC-32 of the whole file, with zero here.
  std::uint64_t checksum = 0;
  std::uint64_t header_bytes = 0;
  std::uint64_t cells = 0;
  std::uint64_t values = 0;
};

/// A Leaf with its degree, and the number of its values.
struct CellRecord {
  std::uint64_t path;
  std::uint32_t value_count;
  std::uint32_t tree;
  std::uint16_t level, marks;
  std::uint32_t degree;
};

std::string_view preamble_bytes(const Preamble &preamble) {
  return bytes_of(std::span(&preamble, 1));
}

/// Continues a CRC-32 over each rank's bytes, in the order of the ranks. Collective.
std::uint64_t continue_checksum(std::uint64_t checksum, std::string_view bytes) {
  const std::vector<std::uint64_t> mine{
      bytes.empty() ? 0 : crc32_z(0, reinterpret_cast<const Bytef *>(bytes.data()), bytes.size()),
      bytes.size()};
  const std::vector<std::uint64_t> all = parallel::all_gather(mine);
  for (std::size_t i = 0; i < all.size(); i += 2)
    checksum = crc32_combine(checksum, all[i], static_cast<z_off_t>(all[i + 1]));
  return checksum;
}

std::string_view of_first_rank(std::string_view bytes) {
  return parallel::rank() == 0 ? bytes : std::string_view();
}

/// Says what is wrong with a file. It is thrown on all ranks alike.
struct DamagedCheckpoint : std::runtime_error {
  using std::runtime_error::runtime_error;
};

void require_on_all_ranks(bool condition, const char *fault) {
  if (parallel::any(!condition))
    throw DamagedCheckpoint(fault);
}

/// Reads `count` values from the byte `offset` on. Collective.
template <typename T>
std::vector<T> read_array(std::ifstream &stream, std::uint64_t offset, std::uint64_t count) {
  std::vector<T> values(count);
  stream.seekg(static_cast<std::streamoff>(offset));
  stream.read(reinterpret_cast<char *>(values.data()),
              static_cast<std::streamsize>(count * sizeof(T)));
  require_on_all_ranks(stream.good(), "it is cut off or cannot be read");
  return values;
}

/// Each rank reads an even share of the cells. Throws DamagedCheckpoint. Collective.
Checkpoint read_file(const std::filesystem::path &file) {
  std::ifstream stream(file, std::ios::binary);
  Preamble preamble = read_array<Preamble>(stream, 0, 1)[0];
  require_on_all_ranks(preamble.magic == magic, "it does not begin as a checkpoint does");
  const std::uint64_t size = std::filesystem::file_size(file);
  const std::uint64_t records_start = sizeof(Preamble) + preamble.header_bytes;
  const std::uint64_t values_start = records_start + preamble.cells * sizeof(CellRecord);
  // The first test keeps the sums above from matching by overflow.
  const bool sizes_agree =
      std::max({preamble.header_bytes, preamble.cells, preamble.values}) < size &&
      values_start + preamble.values * sizeof(double) == size;
  require_on_all_ranks(preamble.version >= 1 && preamble.version <= format_version,
                       "its format version is unknown: a later Saltus may have written it");
  require_on_all_ranks(sizes_agree, "its size is wrong");

  const auto header = read_array<std::uint8_t>(stream, sizeof(Preamble), preamble.header_bytes);
  const auto first_cell_of = [&](int rank) { return preamble.cells * rank / parallel::size(); };
  const std::uint64_t first = first_cell_of(parallel::rank());
  const auto records = read_array<CellRecord>(stream, records_start + first * sizeof(CellRecord),
                                              first_cell_of(parallel::rank() + 1) - first);
  std::uint64_t count = 0;
  for (const CellRecord &record : records)
    count += record.value_count;
  require_on_all_ranks(parallel::sum(count) == preamble.values, "its checksum is wrong");
  Checkpoint checkpoint;
  checkpoint.cells.values = read_array<double>(
      stream, values_start + parallel::sum_before(count) * sizeof(double), count);

  const std::uint64_t stored = std::exchange(preamble.checksum, 0);
  std::uint64_t checksum = 0;
  for (const std::string_view part :
       {of_first_rank(preamble_bytes(preamble)), of_first_rank(bytes_of(header)), bytes_of(records),
        bytes_of(checkpoint.cells.values)})
    checksum = continue_checksum(checksum, part);
  require_on_all_ranks(checksum == stored, "its checksum is wrong");

  const nlohmann::json tree = nlohmann::json::from_cbor(header);
  tree.at("identity").get_to(checkpoint.identity);
  tree.at("numbers").get_to(checkpoint.numbers);
  if (tree.contains("texts"))
    tree.at("texts").get_to(checkpoint.texts);
  for (const CellRecord &record : records) {
    checkpoint.cells.leaves.push_back({record.tree, record.path,
                                       static_cast<std::uint8_t>(record.level),
                                       static_cast<std::uint8_t>(record.marks)});
    checkpoint.cells.degrees.push_back(record.degree);
    checkpoint.cells.starts.push_back(checkpoint.cells.starts.back() + record.value_count);
  }
  return checkpoint;
}

} // namespace

std::filesystem::path make_earlier_run_folder(const std::filesystem::path &directory) {
  std::filesystem::path folder;
  for (int number = 1; folder.empty() || exists_on_first_rank(folder); ++number)
    folder = directory / concat("earlier-run-", number);
  make_directory(folder);
  return folder;
}

CheckpointStore::CheckpointStore(const std::filesystem::path &directory)
    : directory_(directory), newest_(directory / "checkpoint.saltus"),
      previous_(directory / "checkpoint-previous.saltus") {}

bool CheckpointStore::has_any() const {
  return exists_on_first_rank(newest_) || exists_on_first_rank(previous_);
}

void CheckpointStore::set_aside_earlier() const {
  if (!has_any())
    return;
  const std::filesystem::path folder = make_earlier_run_folder(directory_);
  if (parallel::rank() == 0) {
    std::vector<std::filesystem::path> files{previous_, newest_, directory_ / "solution.pvd",
                                             directory_ / "history.csv"};
    for (std::size_t number = 0; exists(directory_ / frame_name(number)); ++number)
      files.push_back(directory_ / frame_name(number));
    for (const std::filesystem::path &file : files)
      if (exists(file))
        std::filesystem::rename(file, folder / file.filename());
  }
  log::warning("The checkpoints and frames of an earlier run were moved to ", folder.string(),
               ". To go on with that run, make this its Output/Directory and pass --resume.");
}

void CheckpointStore::discard() const noexcept {
  std::error_code ignored;
  if (parallel::rank() == 0)
    for (const std::filesystem::path *file : {&previous_, &newest_})
      std::filesystem::remove(*file, ignored);
}

Checkpoint CheckpointStore::read() {
  std::string faults;
  for (const std::filesystem::path &file : {newest_, previous_}) {
    if (!exists_on_first_rank(file))
      continue;
    try {
      Checkpoint checkpoint = read_file(file);
      if (!faults.empty())
        log::warning(faults, "Resuming from the previous checkpoint, ", file.string(), ".");
      return checkpoint;
    } catch (const DamagedCheckpoint &fault) {
      faults += concat("The checkpoint ", file.string(), " is damaged: ", fault.what(), ". ");
      newest_is_damaged_ = true;
    }
  }
  throw InputError(concat(faults, "There is no whole checkpoint in ", directory_.string(),
                          " to resume from. Check Output/Directory, or pass --continue in place of "
                          "--resume to start where there is none."));
}

void CheckpointStore::write(const Checkpoint &checkpoint) {
  const LeafData &cells = checkpoint.cells;
  SALTUS_ASSERT_SIZE(cells.degrees.size(), cells.leaves.size());
  const auto header = nlohmann::json::to_cbor({{"identity", checkpoint.identity},
                                               {"numbers", checkpoint.numbers},
                                               {"texts", checkpoint.texts}});
  Preamble preamble{magic,
                    parallel::any(!cells.leaves.empty() && cells.leaves[0].is_bisected())
                        ? format_version
                        : version_without_bisection,
                    0,
                    header.size(),
                    parallel::sum(std::uint64_t{cells.leaves.size()}),
                    parallel::sum(std::uint64_t{cells.values.size()})};
  std::vector<CellRecord> records;
  for (std::size_t i = 0; i < cells.leaves.size(); ++i)
    records.push_back({cells.leaves[i].path, static_cast<std::uint32_t>(cells.values_of(i).size()),
                       cells.leaves[i].tree, cells.leaves[i].level, cells.leaves[i].marks,
                       cells.degrees[i]});

  make_directory(directory_);
  SharedFile out(newest_);
  std::uint64_t checksum = 0;
  for (const std::string_view part :
       {of_first_rank(preamble_bytes(preamble)), of_first_rank(bytes_of(header)), bytes_of(records),
        bytes_of(cells.values)}) {
    out.append(part);
    checksum = continue_checksum(checksum, part);
  }
  preamble.checksum = checksum;
  out.overwrite(0, of_first_rank(preamble_bytes(preamble)));
  out.finish_durably(newest_is_damaged_ || !exists_on_first_rank(newest_) ? "" : previous_);
  newest_is_damaged_ = false;
}

} // namespace saltus
