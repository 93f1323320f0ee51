cmake_minimum_required(VERSION 3.25)
project(pagecast VERSION 0.1.0 LANGUAGES C CXX)

option(PAGECAST_TESTS "Build the tests and benchmarks" ON)
option(PAGECAST_BATCHES "Compile several files at a time, which shortens a full build" ON)
set(PAGECAST_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# Assertions check the "Requires" of contracts. They are on in the sanitizer builds, where the tests run again.
set(CMAKE_C_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Designated initialisers leave fields at their defaults on purpose.
add_compile_options(-Wall -Wextra -Wconversion -Wno-sign-conversion -Wshadow -Wno-missing-field-initializers)
# A seed gives the same result on every processor only without fused multiply-adds. Wide vectors cross
# no call that is not inlined, so their calling convention does not matter.
add_compile_options(-ffp-contract=off -Wno-psabi)
if(PAGECAST_SANITIZE)
  add_compile_options(-Og -g1 -fsanitize=${PAGECAST_SANITIZE} -fno-sanitize-recover=all)
  # These nearly triple the code, which CI has no time for. The fuzzers, built with clang, keep them.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fno-sanitize=null,alignment,vptr,pointer-overflow>)
  add_link_options(-fsanitize=${PAGECAST_SANITIZE})
endif()

# Most of a file's time goes on the headers that it shares with its neighbours. The price is that the
# private names of a target's files must differ.
function(pagecast_compile_in_batches target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${PAGECAST_BATCHES} UNITY_BUILD_BATCH_SIZE 12)
  # It takes a batch's files for headers.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()

include(GNUInstallDirs)

find_package(Threads REQUIRED)
find_package(Boost 1.81 REQUIRED)
find_package(absl REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(bpf REQUIRED IMPORTED_TARGET libbpf)
pkg_check_modules(lzma REQUIRED IMPORTED_TARGET liblzma)
pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)
pkg_check_modules(uring REQUIRED IMPORTED_TARGET liburing)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)

add_subdirectory(bpf)
add_subdirectory(common)
add_subdirectory(daemon)
add_subdirectory(client)
add_subdirectory(examples)
add_subdirectory(packaging)
if(PAGECAST_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
