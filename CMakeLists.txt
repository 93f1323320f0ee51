cmake_minimum_required(VERSION 3.25)
project(pagecast VERSION 0.2.0 LANGUAGES C CXX)

option(PAGECAST_TESTS "Build the tests and benchmarks, if GoogleTest is installed" ON)
option(PAGECAST_BATCHES "Compile several files at a time, which shortens a full build" ON)
set(PAGECAST_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

# The least versions, here and below, are those of Debian 12.
if((CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12) OR
   (CMAKE_CXX_COMPILER_ID STREQUAL Clang AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 19))
  message(FATAL_ERROR "pagecast needs GCC 12 or clang 19, or later")
endif()

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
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
# As on x86-64, so that text hashes and sorts alike everywhere.
add_compile_options(-fsigned-char)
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
# Each version of Abseil calls itself incompatible with any other that is asked for.
if(absl_VERSION VERSION_LESS 20220623)
  message(FATAL_ERROR "pagecast needs Abseil 20220623 or later")
endif()
find_package(CLI11 2.1 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt 9.1 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(spdlog 1.10 REQUIRED)
find_package(tomlplusplus 3.3 REQUIRED)
find_package(ZLIB 1.2 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(bpf REQUIRED IMPORTED_TARGET libbpf>=1.1)
pkg_check_modules(lzma REQUIRED IMPORTED_TARGET liblzma>=5.4)
pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd>=252)
pkg_check_modules(uring REQUIRED IMPORTED_TARGET liburing>=2.3)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash>=0.8)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd>=1.5)

add_subdirectory(bpf)
add_subdirectory(common)
add_subdirectory(daemon)
add_subdirectory(client)
add_subdirectory(examples)
add_subdirectory(packaging)
if(PAGECAST_TESTS)
  find_package(GTest 1.12 CONFIG)
endif()
if(PAGECAST_TESTS AND GTest_FOUND)
  enable_testing()
  add_subdirectory(tests)
endif()
