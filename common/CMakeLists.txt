# The code behind include/common/, which the client and the daemon share. It needs only the C and C++ runtimes.
add_library(pagecast_common STATIC
  headroom_gauge.cpp histogram.cpp mapping.cpp memory_cgroup.cpp packet.cpp text_file.cpp
  advisor/device_meter.cpp advisor/throttle.cpp fetch_queue.cpp lookups.cpp
  quiet/file_key.cpp quiet/holders.cpp quiet/plain_calls.cpp quiet/quiet_opener.cpp quiet/write_leases.cpp)
target_link_libraries(pagecast_common PUBLIC ${CMAKE_DL_LIBS})
target_include_directories(pagecast_common PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(pagecast_common PUBLIC PAGECAST_VERSION="${PROJECT_VERSION}")
