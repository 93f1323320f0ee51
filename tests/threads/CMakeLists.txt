# A second copy, under ThreadSanitizer, of the client and the cache, which touch shared memory. The rest of
# the daemon is linked as it is.
get_target_property(client_sources pagecast_client SOURCES)
list(TRANSFORM client_sources PREPEND ${PROJECT_SOURCE_DIR}/client/)
get_target_property(cache_sources pagecast_cache SOURCES)
add_library(protocol_under_tsan OBJECT ${client_sources} ${cache_sources})
pagecast_compile_in_batches(protocol_under_tsan)
set_target_properties(protocol_under_tsan PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_include_directories(protocol_under_tsan PRIVATE ${PROJECT_SOURCE_DIR}/client)
target_link_libraries(protocol_under_tsan PUBLIC pagecast_service pagecast_replay)
# It does not model fences, which order only the copies that race by design.
target_compile_options(protocol_under_tsan PUBLIC -O1 -g1 -fsanitize=thread $<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)

add_executable(thread_tests one_mapping.cpp protocol_test.cpp)
target_link_libraries(thread_tests PRIVATE protocol_under_tsan pagecast_test_paths GTest::gtest_main -fsanitize=thread)
# Its runtime cannot start where addresses are randomised widely.
add_test(NAME Protocol.HasNoRace
  COMMAND sh -c "if setarch -R true; then exec setarch -R \"$0\"; else exec \"$0\"; fi" $<TARGET_FILE:thread_tests>)
set_tests_properties(Protocol.HasNoRace PROPERTIES SKIP_REGULAR_EXPRESSION "\\[  SKIPPED \\]")
