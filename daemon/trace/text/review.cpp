#include "trace/text/review.hpp"

#include <array>
#include <cmath>

#include "base/text.hpp"
#include "trace/request.hpp"
#include "trace/text/evidence.hpp"
#include "trace/text/header.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

bool looks_like_size(const Column& column, const ColumnSample& values) {
  const std::string simple = simplified_name(column.name);
  for (const char* part : {"size", "length", "bytes", "sectors", "blocks"}) {
    if (simple.find(part) != std::string::npos) return true;
  }
  if (values.empty() || !values.most(parse_decimal)) return false;
  if (has_large_unit(column.name) || simple.ends_with("len") || simple.ends_with("sz")) return true;
  // A number that rises from row to row is the row's own.
  const bool counts = is_among(simple, " n num nr ") || simple.ends_with("count") ||
                      simple.ends_with("cnt") || has_word(column.name, " sect nsect secs blks nblks amount ");
  const bool numbers_rows = values.texts().size() > 2 && values.most_steps_within(1, 1);
  return counts ? !numbers_rows
                : values.most_within(1, kMaxRequestBytes) && values.most_multiples_of(kSectorBytes);
}

bool looks_like_volume(const Column& column, const ColumnSample& values) {
  constexpr std::string_view kVolumes =
      " dev device disk vdisk drive vol volume lun partition major minor nsid file fname path inode fd shard "
      "table tablespace space db database relation rel relfilenode fork ino target url uri bucket container "
      "chunk blob ";
  if (simplified_name(column.name) == "name" || values.holds_volumes()) return true;
  std::vector<std::string> words = words_in_name(column.name);
  while (!words.empty() && !is_among(words.back(), kVolumes)) {
    std::string& last = words.back();
    const size_t size = last.size();
    for (const std::string_view suffix :
         {"uuid", "id", "name", "no", "number", "num", "index", "idx", "hash", "handle"}) {
      if (last.size() == size && last.ends_with(suffix)) last.resize(size - suffix.size());
    }
    if (last.size() == size) return false;
    if (last.empty()) words.pop_back();
  }
  return !words.empty();
}

bool looks_like_operation(const Column& column) {
  return is_among(simplified_name(column.name), " r w ") ||
         has_word(
             column.name,
             " op ops opname operation opcode rw rwflag iswr dir ddir direction type kind mode access cmd "
             "command action method read write rd wr load store dirty flag flags io ");
}

bool looks_like_end(const Column& column, const ColumnSample& values) {
  return has_word(column.name, " end last stop ") &&
         !has_word(column.name, " time ts s ms us ns access use ") && !values.empty() &&
         values.all(parse_whole);
}

/// Returns whether a column cut from blkparse's output has more than one event of a request.
bool holds_several_block_events(const ColumnSample& values) {
  const auto occurs = [&](const char* action) { return std::ranges::count(values.texts(), action) > 0; };
  return values.all([](std::string_view text) { return is_among(text, " Q G I D C M F A P U X UT "); }) &&
         std::ranges::count_if(std::array{"Q", "D", "C"}, occurs) > 1;
}

class Reviewer {
 public:
  Reviewer(Layout& layout, const TableSample& rows) : layout_(layout), rows_(rows) {}

  HeaderReview review() && {
    drop_misnamed_operation();
    for (size_t i = 0; i < layout_.columns.size(); ++i) settle_by_values(layout_.columns[i], rows_[i]);
    layout_.require_used_columns();
    for (const Column& column : layout_.columns)
      result_.choices.push_back({column.role == Role::word ? Role::page : column.role});
    for (const Column& column : layout_.columns)
      column.role == Role::ignored ? check_unused(column) : check_used(column);
    return std::move(result_);
  }

 private:
  /// A name such as "action" or "type" counts for less than reads and writes in another column.
  void drop_misnamed_operation() {
    const auto holds_operations = [this](const Column& column) {
      return column.role == Role::ignored && values_of(column).holds_operations();
    };
    if (std::ranges::none_of(layout_.columns, holds_operations)) return;
    for (Column& column : layout_.columns) {
      const ColumnSample& values = values_of(column);
      const auto moves_data = [](std::string_view text) {
        return parse_operation(text).value_or(Operation::other) != Operation::other;
      };
      if (column.role == Role::op && !values.holds_flags() &&
          std::ranges::none_of(values.texts(), moves_data))
        column.role = Role::ignored;
    }
  }

  void settle_by_values(Column& column, const ColumnSample& values) {
    if (column.role == Role::ignored && layout_.find_meaning(Role::op) == nullptr &&
        values.holds_operations()) {
      column.role = Role::op;
      result_.assumed.push_back(visible(column.name) + " is the operation");
    }
    if (column.role == Role::offset && simplified_name(column.name).starts_with("addr") &&
        values.holds_hexadecimal() && !values.all(parse_whole))
      column.role = Role::address;
  }

  void check_used(const Column& column) {
    const ColumnSample& values = values_of(column);
    const Column& first = *layout_.find_meaning(column.role);
    if (is_single(column.role) && &first != &column) {
      for (const Column* each : {&first, &column}) {
        if (choices_of(*each).size() > 1) continue;
        if (choices_of(*each)[0] == Role::page) choices_of(*each).push_back(Role::volume);
        choices_of(*each).push_back(Role::ignored);
      }
      result_.problems.push_back("columns " + in_quotes(first.name) + " and " + in_quotes(column.name) +
                                 " could mean the same");
    } else if (column.role == Role::op && values.holds_flags()) {
      refuse(column, "does not say whether 1 is a read or a write", {Role::read, Role::write});
    } else if (column.role == Role::size && layout_.find(Role::sector) != nullptr &&
               !has_bytes_in_name(column) && first_odd(values)) {
      refuse(column, "holds " + in_quotes(*first_odd(values)) + ", which could be bytes or sectors",
             {Role::sectors, Role::size});
    } else if (column.role == Role::offset && layout_.find(Role::sectors) != nullptr &&
               !has_bytes_in_name(column) && first_odd(values)) {
      refuse(column, "holds " + in_quotes(*first_odd(values)) + ", which could be bytes or sectors",
             {Role::sector, Role::offset});
    } else if (column.role == Role::offset && simplified_name(column.name).starts_with("addr") &&
               values.holds_hexadecimal() &&
               !values.most([](std::string_view text) { return lowercase(text).starts_with("0x"); })) {
      refuse(column, "could be decimal or hexadecimal", {Role::address, Role::offset});
    } else if (column.role == Role::sectors && layout_.find(Role::sector) == nullptr &&
               simplified_name(column.name).ends_with("blocks")) {
      warn(column, "was read as sectors, but a block could be larger");
    } else if (column.role == Role::size && rows_.rows() >= 4 && !has_bytes_in_name(column) &&
               could_all_be_sectors(values)) {
      warn(column, "was read as bytes, but could be sectors");
    }
  }

  void check_unused(const Column& column) {
    const ColumnSample& values = values_of(column);
    const bool lacks_size = layout_.find_meaning(Role::size) == nullptr;
    if (lacks_size && looks_like_end(column, values))
      return refuse(column, "looks like the end of a request, but only a size can be read", {Role::ignored});
    if (lacks_size && looks_like_size(column, values)) return check_size(column);
    if (looks_like_volume(column, values) || names_what_is_read(column)) {
      if (layout_.find(Role::volume) == nullptr && layout_.find(Role::word) == nullptr &&
          values.distinct() > 1)
        return refuse(column, "could name a file or disk", {Role::volume, Role::ignored});
      return warn(column, "could name a file or disk, but is not used");
    }
    if (holds_several_block_events(values))
      return refuse(
          column,
          "holds several kinds of block event, so each request would count more than once (keep one kind)",
          {Role::ignored});
    if (simplified_name(column.name) == "pid" && values.distinct() > 1 && are_in_memory())
      return warn(column, "names several processes, but their addresses were taken to be in one space");
    if (layout_.find_meaning(Role::op) != nullptr || !looks_like_operation(column)) return;
    if (values.holds_flags())
      return refuse(column, "could tell reads from writes", {Role::read, Role::write, Role::ignored});
    warn(column, "could tell reads from writes, but its values are not known, so all are reads");
  }

  void check_size(const Column& column) {
    const Column& place = *layout_.find_meaning(Role::page);
    const bool by_page = choices_of(place)[0] == Role::page;
    const bool by_block = place.role == Role::page && simplified_name(place.name).starts_with("bl");
    const bool counts_pages = has_word(column.name, " pages npages num ") ||
                              (simplified_name(place.name).starts_with("page") &&
                               is_among(simplified_name(column.name), " n nr cnt count "));
    if (by_page && !by_block && !counts_pages)
      return warn(column, "looks like a size, but each request is one page");
    if (has_large_unit(column.name) || (by_page && !by_block))
      return refuse(column, "looks like a size, but is not in bytes or sectors", {Role::ignored});
    if (by_block) choices_of(place) = {Role::sector, Role::offset, Role::page};
    refuse(column,
           by_block ? "looks like a size, so " + in_quotes(place.name) + " may not be a page id"
                    : "looks like a size, in a unit that is not known",
           has_bytes_in_name(column) ? std::vector{Role::size, Role::ignored}
                                     : std::vector{Role::size, Role::sectors, Role::ignored});
  }

  /// Beside an offset, a name that would otherwise be a page's can be that of the thing which holds the
  /// offset.
  bool names_what_is_read(const Column& column) const {
    const std::string name = simplified_name(column.name);
    if (name == "id") return values_of(column).distinct() < values_of(column).texts().size();
    return layout_.find(Role::page) == nullptr && is_among(name, " block blockid key object item ");
  }

  bool are_in_memory() const {
    const Column& place = *layout_.find_meaning(Role::page);
    return place.role == Role::address || simplified_name(place.name).starts_with("addr");
  }

  static bool has_bytes_in_name(const Column& column) {
    return simplified_name(column.name).find("byte") != std::string::npos;
  }

  /// Returns the first number that is not a multiple of 512, or nothing.
  static std::optional<std::string> first_odd(const ColumnSample& values) {
    const auto odd = std::ranges::find_if(values.texts(), [](std::string_view text) {
      return parse_whole(text).value_or(0) % kSectorBytes != 0;
    });
    return odd == values.texts().end() ? std::nullopt : std::optional(*odd);
  }

  /// Requests of whole pages have a multiple of 8 sectors.
  bool could_all_be_sectors(const ColumnSample& sizes) const {
    const Column* offset = layout_.find(Role::offset);
    return offset != nullptr && simplified_name(offset->name) == "offset" && sizes.most_within(8, 256) &&
           sizes.most_multiples_of(8);
  }

  void refuse(const Column& column, const std::string& cause, std::vector<Role> roles) {
    result_.problems.push_back("column " + in_quotes(column.name) + ' ' + cause);
    choices_of(column) = std::move(roles);
  }

  void warn(const Column& column, const std::string& cause) {
    result_.warnings.push_back("column " + in_quotes(column.name) + ' ' + cause + " (see --columns)");
  }

  const ColumnSample& values_of(const Column& column) const {
    return rows_[&column - layout_.columns.data()];
  }
  std::vector<Role>& choices_of(const Column& column) {
    return result_.choices[&column - layout_.columns.data()];
  }

  Layout& layout_;
  const TableSample& rows_;
  HeaderReview result_;
};

}  // namespace

HeaderReview review_header(Layout& layout, const TableSample& rows) {
  return Reviewer(layout, rows).review();
}

std::optional<std::string> review_ids(const ColumnSample& ids) {
  const auto has_fields = [](std::string_view text) {
    const size_t mark = text.find_first_of(":+");
    return mark != std::string_view::npos && parse_whole(text.substr(text.find_last_of(":+") + 1)) &&
           (parse_operation(text.substr(0, mark)) ||
            (text[mark] == '+' && parse_whole(text.substr(0, mark))));
  };
  if (ids.empty()) return {};
  if (could_be_memory(ids)) return "could be an address (see --columns address)";
  if (ids.holds_byte_offsets()) return "could be an offset in bytes (see --columns offset)";
  if (ids.most(has_fields)) return "seems to hold several fields (put commas between them)";
  return {};
}

}  // namespace pagecast
