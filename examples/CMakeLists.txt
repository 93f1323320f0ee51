# This also builds by itself, against an installed pagecast.
cmake_minimum_required(VERSION 3.25)
project(pagecast_examples C CXX)
if(NOT TARGET pagecast::pagecast)
  find_package(pagecast REQUIRED)
endif()

add_executable(epoch epoch.c)
target_link_libraries(epoch PRIVATE pagecast::pagecast)

add_executable(backwards backwards.cpp)
target_compile_features(backwards PRIVATE cxx_std_20)
target_link_libraries(backwards PRIVATE pagecast::pagecast)
