find_program(PAGECAST_CLANG NAMES clang-14 clang REQUIRED)

file(GLOB headers CONFIGURE_DEPENDS *.h)
set(object ${CMAKE_CURRENT_BINARY_DIR}/probes.bpf.o)
# The flags are in a file of their own, which the linter reads too. -g gives the type information that loading relies on.
file(STRINGS compile_flags.txt flags)
if(CMAKE_COMPILE_WARNING_AS_ERROR)
  list(APPEND flags -Werror)
endif()
add_custom_command(OUTPUT ${object}
  COMMAND ${PAGECAST_CLANG} ${flags} -idirafter /usr/include/${CMAKE_LIBRARY_ARCHITECTURE}
          -fdebug-prefix-map=${PROJECT_SOURCE_DIR}=. -c ${CMAKE_CURRENT_SOURCE_DIR}/probes.bpf.c -o ${object}
  DEPENDS probes.bpf.c compile_flags.txt ${headers} VERBATIM)

add_library(pagecast_probes STATIC embed.c ${object})
set_source_files_properties(${object} PROPERTIES HEADER_FILE_ONLY ON EXTERNAL_OBJECT OFF)
set_source_files_properties(embed.c PROPERTIES OBJECT_DEPENDS ${object} COMPILE_DEFINITIONS OBJECT="${object}")
target_include_directories(pagecast_probes INTERFACE .)
