add_executable(epoch epoch.c)
target_link_libraries(epoch PRIVATE pagecast_library)
