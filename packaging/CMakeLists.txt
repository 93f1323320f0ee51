include(CMakePackageConfigHelpers)

install(TARGETS pagecast pagecast_shim)
install(TARGETS pagecast_commands DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(TARGETS pagecast_library EXPORT pagecast INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY ../include/pagecast TYPE INCLUDE)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/pagecast)
install(EXPORT pagecast NAMESPACE pagecast:: FILE pagecastConfig.cmake DESTINATION ${cmake_folder})
write_basic_package_version_file(pagecastConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pagecastConfigVersion.cmake DESTINATION ${cmake_folder})

file(RELATIVE_PATH headers_from_libraries ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(pagecast.pc.in pagecast.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pagecast.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# These depend on the prefix, which `cmake --install --prefix` can change, or on the built program.
configure_file(generate.cmake.in generate.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/generate.cmake)

install(FILES ../systemd/pagecast.socket DESTINATION lib/systemd/system)
install(FILES ../systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME pagecast.conf)
install(FILES ../systemd/pagecast.toml ../systemd/capture.conf alerts.yml DESTINATION ${CMAKE_INSTALL_DATADIR}/pagecast)
install(FILES ../README.md TYPE DOC)
install(DIRECTORY ../docs TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_PACKAGE_CONTACT "The pagecast project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "page cache that looks ahead")
set(CPACK_PACKAGE_DESCRIPTION "pagecast fetches what a program is about to read, and keeps what it will need
soonest. It has a command to run programs under, a service that steers running
ones, a caching daemon and a library for hints.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION admin)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "procps, systemd | systemd-sysusers")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_SOURCE_DIR}/debian_files.cmake)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA debian/* triggers)
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
include(CPack)
