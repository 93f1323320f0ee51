# The code behind include/common/, which the client and the daemon share. It needs only the C and C++ runtimes.
add_library(pagecast_common STATIC
  headroom_gauge.cpp histogram.cpp mapping.cpp memory_cgroup.cpp packet.cpp text_file.cpp)
target_include_directories(pagecast_common PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(pagecast_common PUBLIC PAGECAST_VERSION="${PROJECT_VERSION}")
