#include "capture/probes.hpp"

#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>
#include <malloc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <utility>

#include "base/files.hpp"
#include "base/text.hpp"
#include "common/error.hpp"

extern "C" const char pagecast_probes_begin[], pagecast_probes_end[];

namespace pagecast {
namespace {

constexpr uint32_t kSmallestBuffer = 65536;

bpf_object* open_object() {
  const size_t size =
      reinterpret_cast<uintptr_t>(pagecast_probes_end) - reinterpret_cast<uintptr_t>(pagecast_probes_begin);
  // Without this, libbpf looks in modules for each type that the kernel lacks, which takes CAP_SYS_ADMIN.
  const bpf_object_open_opts options{.sz = sizeof options, .btf_custom_path = "/sys/kernel/btf/vmlinux"};
  bpf_object* object = bpf_object__open_mem(pagecast_probes_begin, size, &options);
  if (object == nullptr) throw_errno("cannot open the built-in probes");
  return object;
}

/// Answers whether the kernel, or the module of a file system, has a hook.
class KernelTypes {
 public:
  KernelTypes() : kernel_(btf__load_vmlinux_btf(), btf__free) {
    if (!kernel_)
      throw Error(
          "the kernel has no type information in /sys/kernel/btf/vmlinux: probes need one built with "
          "CONFIG_DEBUG_INFO_BTF");
  }

  /// `section` is as in "tp_btf/name" or "fexit/name".
  bool has(const std::string& section, const std::string& module) const {
    const std::string name = section.substr(section.find('/') + 1);
    const bool tracepoint = section.starts_with("tp_btf/");
    const Types own(module.empty() ? nullptr : btf__load_module_btf(module.c_str(), kernel_.get()),
                    btf__free);
    return btf__find_by_name_kind(own ? own.get() : kernel_.get(),
                                  (tracepoint ? "btf_trace_" + name : name).c_str(),
                                  tracepoint ? BTF_KIND_TYPEDEF : BTF_KIND_FUNC) >= 0;
  }

 private:
  using Types = std::unique_ptr<btf, decltype(&btf__free)>;

  Types kernel_;
};

uint32_t pid_blocks() {
  const uint64_t limit = number_after(read_text("/proc/sys/kernel/pid_max").value_or(""), "");
  return static_cast<uint32_t>(
      ((limit == 0 ? uint64_t{PAGECAST_MAX_PIDS} : limit) - 1) / PAGECAST_PIDS_PER_BLOCK + 1);
}

bool has_file_system(const std::string& name) {
  return read_text("/proc/filesystems").value_or("").find('\t' + name + '\n') != std::string::npos;
}

}  // namespace

void Probes::Free::operator()(bpf_link* link) const { bpf_link__destroy(link); }
void Probes::Free::operator()(bpf_object* object) const { bpf_object__close(object); }
void Probes::Free::operator()(ring_buffer* ring) const { ring_buffer__free(ring); }

Probes::Probes(uint32_t kinds, uint32_t buffer_bytes) {
  if (const std::string lacking = missing_privileges(); !lacking.empty()) throw Error(lacking);
  if (std::getenv("PAGECAST_BPF_LOG") == nullptr) libbpf_set_print(nullptr);
  choose(kinds, false);
  object_ = load(chosen_, buffer_bytes);
  if (!object_) {
    if (!load({}, kSmallestBuffer))
      throw_errno(
          "the kernel refuses all probes (Linux 6.1 or later is needed, and no filter on the bpf call)");
    choose(kinds, true);
    object_ = load(chosen_, buffer_bytes);
    if (!object_) throw_errno("cannot load the probes (PAGECAST_BPF_LOG=1 shows why)");
  }

  shared_ = Mapping(bpf_map__fd(bpf_object__find_map_by_name(object_.get(), ".bss")),
                    Mapping::Mode::read_write, sizeof(pagecast_shared));
  const bpf_map* processes = bpf_object__find_map_by_name(object_.get(), "processes");
  process_flags_ = Mapping(bpf_map__fd(processes), Mapping::Mode::read_write,
                           size_t{bpf_map__max_entries(processes)} * PAGECAST_PIDS_PER_BLOCK);
  shared().kinds = kinds;
  const auto on_record = [](void* self, void* data, size_t size) {
    return (*static_cast<Probes*>(self)->handler_)({static_cast<const std::byte*>(data), size}) ? 0 : -EAGAIN;
  };
  ring_.reset(
      ring_buffer__new(bpf_object__find_map_fd_by_name(object_.get(), "events"), on_record, this, nullptr));
  if (!ring_) throw_errno("cannot map the probes' buffer");
  // Reading the kernel's types took several megabytes.
  malloc_trim(0);
}

Probes::~Probes() = default;

void Probes::choose(uint32_t kinds, bool by_trial) {
  const KernelTypes types;
  const Object object(open_object());
  chosen_.clear();
  missing_.clear();
  for (const Hook& hook : all_hooks()) {
    if ((hook.kinds & kinds) == 0 || (!hook.file_system.empty() && !has_file_system(hook.file_system)))
      continue;
    std::vector<std::string> causes;
    const auto works = [&](const std::vector<std::string>& programs) {
      std::string section;
      for (const std::string& program : programs) {
        section = bpf_program__section_name(bpf_object__find_program_by_name(object.get(), program.c_str()));
        if (!types.has(section, hook.file_system))
          return causes.push_back("the kernel has no " + section), false;
      }
      if (!by_trial || load({{hook.events, programs}}, kSmallestBuffer)) return true;
      return causes.push_back("the kernel refuses " + section + ": " + describe_errno()), false;
    };
    if (const auto choice = std::ranges::find_if(hook.choices, works); choice != hook.choices.end()) {
      chosen_.push_back({hook.events, *choice, hook.attached});
    } else {
      missing_.push_back({hook.events, join(causes, "; ")});
    }
  }
}

Probes::Object Probes::load(const std::vector<Chosen>& hooks, uint32_t buffer_bytes) {
  Object object(open_object());
  for (bpf_program* program = nullptr;
       (program = bpf_object__next_program(object.get(), program)) != nullptr;) {
    const std::string name = bpf_program__name(program);
    const auto uses_it = [&](const Chosen& hook) { return std::ranges::count(hook.programs, name) > 0; };
    bpf_program__set_autoload(program, name == "configure" || std::ranges::any_of(hooks, uses_it));
  }
  bpf_map__set_max_entries(bpf_object__find_map_by_name(object.get(), "events"), buffer_bytes);
  // These maps take memory for their entries whether or not they are used.
  bpf_map__set_max_entries(bpf_object__find_map_by_name(object.get(), "processes"), pid_blocks());
  for (const auto& [program, map] : {std::pair("block_request_done", "bios"), {"on_switch", "waits"}}) {
    if (!bpf_program__autoload(bpf_object__find_program_by_name(object.get(), program)))
      bpf_map__set_max_entries(bpf_object__find_map_by_name(object.get(), map), 1);
  }
  if (const int error = bpf_object__load(object.get()); error != 0) {
    object.reset();
    errno = -error;
  }
  return object;
}

bool Probes::configure(pagecast_command command, int fd, uint32_t target) const {
  const std::array<uint64_t, 3> arguments = {command, static_cast<uint64_t>(fd), target};
  bpf_test_run_opts run{.sz = sizeof run, .ctx_in = arguments.data(), .ctx_size_in = sizeof arguments};
  checked(bpf_prog_test_run_opts(
              bpf_program__fd(bpf_object__find_program_by_name(object_.get(), "configure")), &run),
          "cannot configure the probes");
  return run.retval == 0;
}

std::optional<std::string> Probes::attach(Chosen& hook) {
  for (const std::string& name : hook.programs) {
    const bpf_program* program = bpf_object__find_program_by_name(object_.get(), name.c_str());
    if (hook.links.emplace_back(bpf_program__attach(program), Free())) continue;
    const std::string cause = describe_errno();
    return "cannot attach to " + std::string(bpf_program__section_name(program)) + ": " + cause;
  }
  return {};
}

void Probes::attach() {
  for (Chosen& hook : chosen_) {
    if (!wanted_.contains(hook.attached)) continue;
    if (const auto cause = attach(hook)) missing_.push_back({hook.events, *cause});
  }
}

bool Probes::set_attached(Attached kind, bool wanted) {
  const bool changes = wanted ? wanted_.insert(kind).second : wanted_.erase(kind) > 0;
  bool attached = false;
  for (Chosen& hook : chosen_) {
    if (hook.attached != kind) continue;
    if (changes && (!wanted || attach(hook))) hook.links.clear();
    attached |= !hook.links.empty();
  }
  return attached;
}

void Probes::consume(const Handler& handler) {
  handler_ = &handler;
  ring_buffer__consume(ring_.get());
}

volatile uint8_t& Probes::flags_of(pid_t process) const {
  const auto index = static_cast<size_t>(process);
  return index < process_flags_.size() ? (&process_flags_.as<uint8_t>())[index] : shared().flags_beyond_limit;
}

int Probes::descriptor() const { return bpf_object__find_map_fd_by_name(object_.get(), "events"); }

}  // namespace pagecast
