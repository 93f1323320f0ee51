#include <fcntl.h>
#include <fmt/chrono.h>

#include <nlohmann/json.hpp>

#include "base/files.hpp"
#include "base/text.hpp"
#include "cli/command.hpp"
#include "common/error.hpp"
#include "profile/store.hpp"
#include "report/table.hpp"
#include "report/words.hpp"

namespace pagecast {
namespace {

uint64_t bytes_in_ranges(const Profile::Entry& entry) {
  uint64_t blocks = 0;
  for (const Profile::Range& range : entry.ranges) blocks += range.count;
  return blocks << Profile::kBlockShift;
}

class ProfileCommand final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("List, show, export, import or forget what pagecast remembers of commands and units.",
                       "pagecast profile export postgresql.service -o db.profile");
    arguments.operands("ACTION", "list, show NAME, export NAME, import FILE or forget NAME", words_,
                       /*required=*/true);
    arguments.text("-o,--output", "FILE", "Where to export it", output_);
    arguments.option("--map", "OLD=NEW...", "On export or import, change the paths that start with OLD",
                     [this](const std::string& text) { maps_.push_back(parse_map(text)); });
    arguments.option("--name", "NAME", "What to import it as (default: the file's name)",
                     [this](const std::string& text) { name_ = checked_profile_name(text); });
    arguments.flag("--all", "Forget every profile", all_);
    arguments.flag("--json", "List or show as JSON", json_);
  }

  int run() override {
    const std::string action = words_.front();
    const std::vector<std::string> actions = {"list", "show", "export", "import", "forget"};
    if (std::ranges::count(actions, action) == 0)
      throw UsageError('"' + action + "\" is none of " + join(actions, ", "));
    const bool stands_alone = action == "list" || (action == "forget" && all_);
    if (words_.size() != (stands_alone ? 1 : 2))
      throw UsageError(action + (stands_alone         ? " takes no name"
                                 : action == "import" ? " takes one file"
                                                      : " takes one name"));
    if ((action == "export") == output_.empty()) throw UsageError("export, and nothing else, takes -o FILE");
    store_ = ProfileStore::from_environment();
    if (!store_) throw Error("profiles are off: set PAGECAST_STATE_DIR to the folder that is to hold them");
    if (action == "list") list();
    if (action == "show") show(load(words_[1]));
    if (action == "export")
      write_all(open_file(output_, O_WRONLY | O_CREAT | O_TRUNC, 0600).get(),
                portable(load(words_[1])).encode(), output_);
    if (action == "import") import(words_[1]);
    if (action == "forget") forget();
    return 0;
  }

 private:
  using Map = std::pair<std::string, std::string>;

  static Map parse_map(const std::string& text) {
    const size_t sign = text.find("=/");
    if (!text.starts_with('/') || sign == std::string::npos)
      throw UsageError('"' + text + "\" is not two absolute paths, as in /old=/new");
    Map map(text.substr(0, sign), text.substr(sign + 1));
    for (std::string* path : {&map.first, &map.second}) {
      while (path->size() > 1 && path->ends_with('/')) path->pop_back();
    }
    return map;
  }

  std::string no_such(const std::string& name) const {
    return "there is no profile " + name + " in " + store_->folder() + " (see pagecast profile list)";
  }

  Profile load(const std::string& name) const {
    std::optional<Profile> profile = store_->load(checked_profile_name(name));
    if (!profile) throw Error(no_such(name));
    return std::move(*profile);
  }

  /// Users have other numbers on other machines.
  Profile portable(Profile profile) const {
    for (const auto& [from, to] : maps_) {
      if (profile.move_paths(from, to) == 0) print_warnings({"no path of the profile starts with " + from});
    }
    for (Profile::Entry& entry : profile.entries) entry.user = Profile::kAnyUser;
    return profile;
  }

  static void print_json(const nlohmann::ordered_json& json) {
    print_result(json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + '\n');
  }

  void list() const {
    Table table({"name", "used", "size"});
    auto json = nlohmann::ordered_json::array();
    for (const auto& [name, bytes, saved_at] : store_->list()) {
      table.add({name, fmt::format("{:%Y-%m-%d %H:%M}", fmt::localtime(saved_at)), format_size(bytes)});
      json.push_back({{"name", name}, {"used_at", saved_at}, {"bytes", bytes}});
    }
    if (json_) return print_json(json);
    json.empty() ? print_note("there are no profiles in " + store_->folder(), {})
                 : print_result(table.render());
  }

  void show(const Profile& profile) const {
    Table table({"path", "heat", "ranges", "reads in order"});
    auto json = nlohmann::ordered_json::array();
    for (const Profile::Entry& entry : profile.entries) {
      table.add({printable(entry.path) + (entry.is_folder ? "/" : ""), std::to_string(entry.heat),
                 entry.ranges.empty()
                     ? ""
                     : fmt::format("{} in {}", format_size(bytes_in_ranges(entry)), entry.ranges.size()),
                 entry.order.empty() ? "" : format_count(entry.order.size())});
      json.push_back({{"path", entry.path},
                      {"folder", entry.is_folder},
                      {"heat", entry.heat},
                      {"ranges", entry.ranges.size()},
                      {"range_bytes", bytes_in_ranges(entry)},
                      {"reads_in_order", entry.order.size()}});
    }
    json_ ? print_json(json) : print_result(table.render());
  }

  void import(const std::string& path) const {
    Profile profile = portable(Profile::read(path));
    profile.trim();
    const std::filesystem::path file = path;
    const std::string name =
        name_.empty() ? profile_name_of_unit(file.extension() == ".profile" ? file.stem() : file) : name_;
    store_->save(name, profile, /*syncs=*/true);
    print_result(fmt::format("imported {} as {}\n", counted(profile.entries.size(), "path"), name));
  }

  void forget() const {
    if (!all_ && !store_->forget(checked_profile_name(words_[1]))) throw Error(no_such(words_[1]));
    if (!all_) return;
    for (const ProfileStore::Listed& each : store_->list()) store_->forget(each.name);
  }

  std::vector<std::string> words_;
  std::string output_;
  std::vector<Map> maps_;
  std::string name_;
  std::optional<ProfileStore> store_;
  bool all_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_profile_command() { return std::make_unique<ProfileCommand>(); }

}  // namespace pagecast
