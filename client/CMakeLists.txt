add_library(pagecast_client STATIC
  api.cpp backlog.cpp connection.cpp daemon_plan.cpp demand.cpp kernel_plan.cpp lanes.cpp link.cpp process.cpp
  reader.cpp sequence.cpp)
target_link_libraries(pagecast_client PUBLIC pagecast_os Threads::Threads)

add_library(pagecast_library SHARED $<TARGET_OBJECTS:pagecast_client>)
target_link_libraries(pagecast_library PRIVATE pagecast_os)
target_include_directories(pagecast_library INTERFACE ${PROJECT_SOURCE_DIR}/include)
# nodelete: the library's fork handlers and its connection must outlive a dlclose.
target_link_options(pagecast_library PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/libpagecast.map LINKER:-z,nodelete LINKER:--as-needed)
set_target_properties(pagecast_library PROPERTIES
  OUTPUT_NAME pagecast SOVERSION 1 LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/libpagecast.map)
