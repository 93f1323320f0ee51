include(GoogleTest)

string(LENGTH "${PAGECAST_SANITIZE}" sanitizers)

add_library(pagecast_test_paths INTERFACE)
target_include_directories(pagecast_test_paths INTERFACE .)
target_compile_definitions(pagecast_test_paths INTERFACE
  PAGECAST_BUILD_DIR="${PROJECT_BINARY_DIR}" PAGECAST_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  PAGECAST_SANITIZED=$<BOOL:${sanitizers}>)

function(pagecast_tests name)
  cmake_parse_arguments(arg "" "" "FOLDERS;LIBRARIES;PROPERTIES" ${ARGN})
  list(TRANSFORM arg_FOLDERS APPEND /*.cpp)
  file(GLOB sources CONFIGURE_DEPENDS ${arg_FOLDERS})
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} pagecast_test_paths GTest::gmock_main)
  # Tests take longer to compile than to run, and three times as long with sanitizers in their own code.
  target_compile_options(${name} PRIVATE -O0 -g0 -fno-sanitize=all)
  pagecast_compile_in_batches(${name})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES ${arg_PROPERTIES})
endfunction()

file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/targets/*.cpp)
add_library(fuzz_targets STATIC ${fuzz_sources})
target_link_libraries(fuzz_targets PUBLIC pagecast_monitor pagecast_tools pagecast_test_paths)
target_compile_options(fuzz_targets PRIVATE -Og)
pagecast_compile_in_batches(fuzz_targets)

# Readers on a simulated clock, which must be fast.
add_library(simulated_load STATIC load/machine.cpp load/patterns.cpp)
target_link_libraries(simulated_load PUBLIC pagecast_replay pagecast_test_paths)
pagecast_compile_in_batches(simulated_load)

pagecast_tests(unit_tests FOLDERS base trace predict policy advisor profile cache monitor steer replay service fuzz
  LIBRARIES fuzz_targets simulated_load PROPERTIES LABELS quick)
if(PAGECAST_SANITIZE MATCHES address)
  # Abseil's B-trees have another layout under AddressSanitizer, and these tests share some with the libraries.
  target_compile_definitions(unit_tests PRIVATE __SANITIZE_ADDRESS__)
endif()
# The library comes first, so that these tests use the shared one that ships. Each has a daemon and a
# reader, which need both cores.
pagecast_tests(system_tests FOLDERS support system/* stress capture
  LIBRARIES pagecast_library pagecast_monitor pagecast_tools PROPERTIES RUN_SERIAL ON)
add_dependencies(system_tests pagecast epoch)

# The simulated machine answers these calls.
pagecast_tests(simulation_tests FOLDERS simulation LIBRARIES pagecast_service pagecast_replay
  PROPERTIES LABELS quick)
if(PAGECAST_SANITIZE)
  # The library's copying is inline, in this file.
  set_source_files_properties(simulation/reader.cpp PROPERTIES COMPILE_OPTIONS -fsanitize=${PAGECAST_SANITIZE})
endif()
foreach(call clock_gettime fstatfs getsockopt memcpy sched_yield statx)
  target_link_options(simulation_tests PRIVATE LINKER:--wrap=${call})
endforeach()

if(NOT PAGECAST_SANITIZE)
  add_subdirectory(threads)
  add_executable(checking_reader programs/checking_reader.cpp)
  target_link_libraries(checking_reader PRIVATE pagecast_replay pagecast_test_paths)
  add_dependencies(system_tests checking_reader)
  # Python cannot load a library that was built with sanitizers.
  foreach(module ahead file sampler)
    add_test(NAME Python.${module} COMMAND /usr/bin/python3 -B -W error -m unittest -v test_${module}
      WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/python)
    set_tests_properties(Python.${module} PROPERTIES ENVIRONMENT
      "PYTHONPATH=${PROJECT_SOURCE_DIR}/client/python;LD_LIBRARY_PATH=${PROJECT_BINARY_DIR};PAGECAST_BUILD_DIR=${PROJECT_BINARY_DIR}")
  endforeach()
endif()

add_executable(pagecast_fuzz EXCLUDE_FROM_ALL fuzz/libfuzzer/main.cpp)
target_link_libraries(pagecast_fuzz PRIVATE fuzz_targets -fsanitize=fuzzer)

# Programs that know nothing of pagecast. Sanitizers cannot run with the shim, or in a static program.
function(pagecast_plain_program name source)
  add_executable(${name} programs/${source})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/daemon ${PROJECT_SOURCE_DIR}/include)
  target_compile_options(${name} PRIVATE -fno-sanitize=all)
  target_link_options(${name} PRIVATE -fno-sanitize=all ${ARGN})
  add_dependencies(system_tests ${name})
endfunction()

pagecast_plain_program(plain_reader plain_reader.cpp)
pagecast_plain_program(static_reader plain_reader.cpp -static)
pagecast_plain_program(listed_reader listed_reader.cpp)
pagecast_plain_program(pattern_reader pattern_reader.cpp)
target_sources(pattern_reader PRIVATE load/patterns.cpp)
target_include_directories(pattern_reader PRIVATE .)
pagecast_plain_program(shim_user shim_user.c)
target_compile_definitions(shim_user PRIVATE _GNU_SOURCE _FORTIFY_SOURCE=2)
pkg_check_modules(fuse IMPORTED_TARGET fuse3)
if(fuse_FOUND)
  pagecast_plain_program(counting_fuse counting_fuse.c)
  target_link_libraries(counting_fuse PRIVATE PkgConfig::fuse)
  add_executable(slow_disk programs/slow_disk.cpp)
  target_link_libraries(slow_disk PRIVATE pagecast_replay PkgConfig::fuse)
  add_dependencies(system_tests slow_disk)
endif()
# With liburing inside it, and as a shared library.
pagecast_plain_program(replacer replacer.c)
target_link_libraries(replacer PRIVATE -l:liburing.a)
pagecast_plain_program(replacer_with_liburing replacer.c)
target_link_libraries(replacer_with_liburing PRIVATE PkgConfig::uring)
add_subdirectory(transparency)

file(GLOB bench_sources CONFIGURE_DEPENDS bench/*.cpp)
add_executable(pagecast_bench EXCLUDE_FROM_ALL ${bench_sources} support/programs.cpp)
target_link_libraries(pagecast_bench PRIVATE pagecast_library simulated_load pagecast_monitor pagecast_tools pagecast_test_paths)
pagecast_compile_in_batches(pagecast_bench)
add_dependencies(pagecast_bench listed_reader plain_reader pattern_reader)
