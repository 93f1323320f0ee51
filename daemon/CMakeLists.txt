# The folders, lowest first. Each may use only those before it, which every build checks.
set(layers base report trace predict policy advisor gauges profile scout cache capture steer replay monitor service tools cli launcher)
list(JOIN layers , layers)
file(GLOB_RECURSE layered_files CONFIGURE_DEPENDS *.[ch]pp ../client/*.[ch]pp ../common/*.cpp ../include/*.hpp)
set(check ${PROJECT_SOURCE_DIR}/scripts/check_layers.cmake)
add_custom_command(OUTPUT layers.checked COMMENT "Checking the layers" DEPENDS ${check} ${layered_files} VERBATIM
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DLAYERS=${layers} -P ${check}
  COMMAND ${CMAKE_COMMAND} -E touch layers.checked)
add_custom_target(check_layers DEPENDS layers.checked)

# Makes one library of a folder.
function(pagecast_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_library(pagecast_${name} STATIC ${sources})
  target_link_libraries(pagecast_${name} PUBLIC ${ARGN})
  pagecast_compile_in_batches(pagecast_${name})
endfunction()

pagecast_layer(base pagecast_common fmt::fmt absl::flat_hash_map absl::strings PkgConfig::systemd Threads::Threads)
target_include_directories(pagecast_base PUBLIC .)
pagecast_layer(report pagecast_base)
pagecast_layer(trace pagecast_report ZLIB::ZLIB PkgConfig::lzma PkgConfig::zstd PkgConfig::xxhash absl::time)
target_compile_definitions(pagecast_trace PRIVATE ZLIB_CONST)
pagecast_layer(predict pagecast_trace absl::inlined_vector)
target_link_libraries(pagecast_predict PRIVATE Eigen3::Eigen)
# Eigen checks every index unless told not to.
target_compile_definitions(pagecast_predict PRIVATE EIGEN_NO_DEBUG)
target_compile_options(pagecast_predict PRIVATE -fno-math-errno $<IF:$<CONFIG:Release>,-O3,-O1>)
pagecast_layer(policy pagecast_predict absl::btree)
pagecast_layer(advisor pagecast_policy)
pagecast_layer(gauges pagecast_advisor)
pagecast_layer(profile pagecast_trace)
pagecast_layer(scout pagecast_gauges pagecast_profile nlohmann_json::nlohmann_json)
pagecast_layer(cache pagecast_gauges Boost::headers PkgConfig::uring spdlog::spdlog)
# The simulation links a device of its own in its place.
set_source_files_properties(cache/io/uring_device.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
pagecast_layer(capture pagecast_trace pagecast_probes PkgConfig::bpf nlohmann_json::nlohmann_json)
pagecast_layer(steer pagecast_capture pagecast_scout nlohmann_json::nlohmann_json)
pagecast_layer(replay pagecast_advisor pagecast_client nlohmann_json::nlohmann_json)
pagecast_layer(monitor pagecast_capture pagecast_replay pagecast_scout nlohmann_json::nlohmann_json)
pagecast_layer(service pagecast_cache pagecast_steer pagecast_monitor nlohmann_json::nlohmann_json)
# Beast is slow to compile, and a change to the rest of the folder should not pay for it.
set_source_files_properties(service/metrics_server.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
pagecast_layer(tools pagecast_replay pagecast_service)
file(RELATIVE_PATH libraries_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_source_files_properties(base/installation.cpp PROPERTIES
  COMPILE_DEFINITIONS PAGECAST_LIBRARIES_FROM_PROGRAM="${libraries_from_program}")

file(GLOB_RECURSE cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_library(pagecast_commands MODULE ${cli_sources})
target_link_libraries(pagecast_commands PRIVATE pagecast_monitor pagecast_steer pagecast_tools CLI11::CLI11
  tomlplusplus::tomlplusplus)
target_link_options(pagecast_commands PRIVATE LINKER:--exclude-libs,ALL,-soname,libpagecast-commands.so)
set_target_properties(pagecast_commands PROPERTIES OUTPUT_NAME pagecast-commands)
pagecast_compile_in_batches(pagecast_commands)

# The program has its own copy of what a plain `run` needs, so that it loads no library but C's.
file(GLOB run_sources CONFIGURE_DEPENDS tools/run/*.cpp profile/*.cpp scout/*.cpp advisor/first_pass/*.cpp)
add_executable(pagecast launcher/main.cpp ${run_sources}
  base/domain.cpp base/files.cpp base/installation.cpp base/process.cpp base/program.cpp base/shared_memory.cpp base/text.cpp
  base/patterns.cpp base/process_rights.cpp base/units.cpp
  gauges/device_counters.cpp gauges/memory_gauge.cpp gauges/residency.cpp service/listener.cpp trace/envelope.cpp)
target_compile_definitions(pagecast PRIVATE XXH_INLINE_ALL)
target_include_directories(pagecast PRIVATE .)
target_link_libraries(pagecast PRIVATE pagecast_common fmt::fmt-header-only nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
pagecast_compile_in_batches(pagecast)
if(NOT PAGECAST_SANITIZE)
  target_link_options(pagecast PRIVATE -static-libstdc++ -static-libgcc LINKER:--as-needed,--gc-sections,-z,now,--exclude-libs,ALL)
endif()
add_dependencies(pagecast check_layers pagecast_commands pagecast_shim)
