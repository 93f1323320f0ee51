# Fails if a source file includes a header of a layer that its own may not use. Run as
#   cmake -DROOT=<source folder> -DLAYERS=<layer>,<layer>,... -P check_layers.cmake
# where the layers are the folders of daemon/, lowest first.
cmake_minimum_required(VERSION 3.25)
string(REPLACE "," ";" LAYERS "${LAYERS}")

# Checks that no file below `folder` includes a header from one of the folders that follow.
function(forbid folder)
  file(GLOB_RECURSE files RELATIVE ${ROOT} ${ROOT}/${folder}/*.[ch] ${ROOT}/${folder}/*.[ch]pp)
  string(JOIN "|" forbidden "\\.\\." ${ARGN})
  foreach(file IN LISTS files)
    file(STRINGS ${ROOT}/${file} includes REGEX "^ *# *include *[\"<](${forbidden})/")
    foreach(include IN LISTS includes)
      message(SEND_ERROR "${file}: ${include} points up the layers (see docs/architecture.md)")
    endforeach()
  endforeach()
endfunction()

file(GLOB entries RELATIVE ${ROOT}/daemon ${ROOT}/daemon/*)
foreach(entry IN LISTS entries)
  if(IS_DIRECTORY ${ROOT}/daemon/${entry} AND NOT entry IN_LIST LAYERS)
    message(SEND_ERROR "daemon/${entry} has no place among the layers in daemon/CMakeLists.txt")
  endif()
endforeach()

forbid(common protocol ${LAYERS})
forbid(include/common protocol ${LAYERS})
forbid(include/pagecast common protocol ${LAYERS})
forbid(include/protocol ${LAYERS})
forbid(client ${LAYERS})
set(above ${LAYERS})
foreach(layer IN LISTS LAYERS)
  list(POP_FRONT above)
  forbid(daemon/${layer} ${above})
endforeach()
