# Programs that know nothing of pagecast, for system/transparency_test.cpp.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/transparency)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/transparency)
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-O1 -fno-sanitize=all)
# Lazy binding would take its own share of a small signal stack.
add_link_options(-fno-sanitize=all LINKER:-z,now)
link_libraries(Threads::Threads ${CMAKE_DL_LIBS})

function(transparency_program name source)
  add_executable(transparency_${name} ${source})
  set_target_properties(transparency_${name} PROPERTIES OUTPUT_NAME ${name})
  target_compile_options(transparency_${name} PRIVATE ${ARGN})
  target_link_options(transparency_${name} PRIVATE ${ARGN})
  add_dependencies(system_tests transparency_${name})
endfunction()

foreach(kind cancellation descriptors forks handlers leases loader memory offsets outside relaxed sandbox tables)
  transparency_program(${kind} ${kind}.c)
endforeach()
foreach(sanitizer address thread undefined)
  transparency_program(sanitized_${sanitizer} sanitized.c -fsanitize=${sanitizer})
endforeach()

add_library(waiting_plugin MODULE plugins/waiting_plugin.c)
add_library(newer_plugin MODULE plugins/newer_plugin.c)
add_library(newer_libstdcxx SHARED plugins/newer_libstdcxx.c)
set_target_properties(waiting_plugin newer_plugin newer_libstdcxx PROPERTIES PREFIX "")
# In a folder of their own, where no other program looks for libraries.
set_target_properties(newer_plugin newer_libstdcxx PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/own)
set_target_properties(newer_libstdcxx PROPERTIES OUTPUT_NAME libstdc++ SUFFIX .so.6)
target_link_options(newer_libstdcxx PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/plugins/newer_libstdcxx.map)
target_link_libraries(newer_plugin PRIVATE newer_libstdcxx)
add_dependencies(transparency_loader waiting_plugin newer_plugin)
