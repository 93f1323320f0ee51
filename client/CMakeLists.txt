add_library(pagecast_client STATIC
  api.cpp backlog.cpp connection.cpp daemon_sequence.cpp demand.cpp hinted_files.cpp kernel_sequence.cpp lanes.cpp link.cpp
  mapped_session.cpp process.cpp reader.cpp sequence.cpp
  ahead/fetcher.cpp ahead/path_sequence.cpp ahead/private_files.cpp ahead/window.cpp)
target_include_directories(pagecast_client PRIVATE .)
target_link_libraries(pagecast_client PUBLIC pagecast_common Threads::Threads ${CMAKE_DL_LIBS})

add_library(pagecast_library SHARED $<TARGET_OBJECTS:pagecast_client>)
target_link_libraries(pagecast_library PRIVATE pagecast_common ${CMAKE_DL_LIBS})
add_library(pagecast::pagecast ALIAS pagecast_library)
target_include_directories(pagecast_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
# nodelete: the library's fork handlers and its connection must outlive a dlclose.
target_link_options(pagecast_library PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/libpagecast.map LINKER:-z,nodelete LINKER:--as-needed)
set_target_properties(pagecast_library PROPERTIES
  OUTPUT_NAME pagecast EXPORT_NAME pagecast SOVERSION 1 LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/libpagecast.map)

# The shim needs the C library alone, so it is linked as C, with no symbol left undefined. It runs before a
# sanitizer's runtime has started, and so is built without one.
file(GLOB_RECURSE shim_sources CONFIGURE_DEPENDS shim/*.cpp)
# The slots of the first descriptors then share a page with the other variables that every call needs.
list(REMOVE_ITEM shim_sources ${CMAKE_CURRENT_SOURCE_DIR}/shim/descriptors.cpp)
add_library(pagecast_shim SHARED shim/descriptors.cpp ${shim_sources} demand.cpp mapped_session.cpp)
target_include_directories(pagecast_shim PRIVATE . ../include)
# It defines the very functions that fortified headers would wrap. A cancelled thread unwinds through it.
target_compile_options(pagecast_shim PRIVATE
  -O2 -U_FORTIFY_SOURCE -fno-exceptions -fno-rtti -fno-plt -fasynchronous-unwind-tables -fno-sanitize=all
  $<$<CXX_COMPILER_ID:GNU>:-Wno-missing-attributes>)
target_link_options(pagecast_shim PRIVATE -fno-sanitize=all
  LINKER:-z,now,-z,defs,-z,initfirst,-z,nodelete,-z,noseparate-code,-Bsymbolic,--as-needed,--wrap=clock_gettime)
set_target_properties(pagecast_shim PROPERTIES OUTPUT_NAME pagecast-preload LINKER_LANGUAGE C VISIBILITY_INLINES_HIDDEN ON)
