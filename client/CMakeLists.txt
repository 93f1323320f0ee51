add_library(pagecast_client STATIC
  api.cpp backlog.cpp connection.cpp daemon_plan.cpp demand.cpp kernel_plan.cpp lanes.cpp link.cpp process.cpp
  reader.cpp sequence.cpp shim_access.cpp)
target_link_libraries(pagecast_client PUBLIC pagecast_os Threads::Threads)

add_library(pagecast_library SHARED $<TARGET_OBJECTS:pagecast_client>)
target_link_libraries(pagecast_library PRIVATE pagecast_os)
add_library(pagecast::pagecast ALIAS pagecast_library)
target_include_directories(pagecast_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
# nodelete: the library's fork handlers and its connection must outlive a dlclose.
target_link_options(pagecast_library PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/libpagecast.map LINKER:-z,nodelete LINKER:--as-needed)
set_target_properties(pagecast_library PROPERTIES
  OUTPUT_NAME pagecast EXPORT_NAME pagecast SOVERSION 1 LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/libpagecast.map)

file(GLOB shim_sources CONFIGURE_DEPENDS shim/*.cpp)
add_library(pagecast_shim SHARED ${shim_sources})
target_link_libraries(pagecast_shim PRIVATE pagecast_library ${CMAKE_DL_LIBS})
target_include_directories(pagecast_shim PRIVATE . ../daemon)
# It defines the very functions that fortified headers would wrap.
target_compile_options(pagecast_shim PRIVATE -U_FORTIFY_SOURCE -Wno-missing-attributes)
target_link_options(pagecast_shim PRIVATE LINKER:-z,now LINKER:--as-needed)
set_target_properties(pagecast_shim PROPERTIES OUTPUT_NAME pagecast-preload BUILD_RPATH_USE_ORIGIN ON INSTALL_RPATH "$ORIGIN")
