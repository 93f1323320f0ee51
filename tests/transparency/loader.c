// The dynamic loader's lock, its error message and its choice of libraries are the program's.

#include <dlfcn.h>

#include "check.h"

static void constructor_waits_for_thread(void) {
  CHECK(dlopen("$ORIGIN/waiting_plugin.so", RTLD_NOW) != NULL);
}

static void constructor_waits_after_reads(void) {
  open_risen(1);
  constructor_waits_for_thread();
}

static void pending_error_survives(void) {
  CHECK(dlopen("./no-such-plugin.so", RTLD_NOW) == NULL);
  visit(0);
  write_record(open_log(), 1);
  CHECK(mmap(NULL, kPage, PROT_READ, MAP_SHARED, open_sample(1), 0) != MAP_FAILED);
  CHECK(close(open_risen(2)) == 0);
  const char* message = dlerror();
  CHECK(message != NULL && strstr(message, "no-such-plugin.so") != NULL);
}

static void no_error_appears(void) {
  CHECK(close(open_risen(0)) == 0);
  CHECK(dlerror() == NULL);
}

/// Python's extensions do this. It fails if the system's older library is loaded already.
static void plugin_brings_own_libstdcxx(void) {
  open_risen(0);
  CHECK(dlopen("$ORIGIN/own/newer_plugin.so", RTLD_NOW) != NULL);
}

static void no_libstdcxx_is_mapped(void) {
  open_risen(0);
  FILE* maps = fopen("/proc/self/maps", "r");
  CHECK(maps != NULL);
  char line[kPage];
  while (fgets(line, sizeof line, maps) != NULL) CHECK(strstr(line, "libstdc++") == NULL);
  fclose(maps);
  // Nor is a copy that was linked in there for a plug-in to bind to: this is operator new.
  CHECK(dlsym(RTLD_DEFAULT, "_Znwm") == NULL && dlsym(RTLD_DEFAULT, "__cxa_throw") == NULL);
}

MAIN(CASE(constructor_waits_for_thread), CASE(constructor_waits_after_reads), CASE(pending_error_survives),
     CASE(no_error_appears), CASE(plugin_brings_own_libstdcxx), CASE(no_libstdcxx_is_mapped))
