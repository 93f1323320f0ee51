# Adds what Debian's policy asks for to the files that CPack has staged: a changelog, and compressed manual pages.
set(prefix ${CPACK_TEMPORARY_DIRECTORY}/usr)
set(changelog ${prefix}/share/doc/pagecast/changelog)
string(TIMESTAMP date "%a, %d %b %Y %H:%M:%S +0000" UTC)
file(WRITE ${changelog} "pagecast (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium

  * Built from source. The git history has the changes.

 -- ${CPACK_PACKAGE_CONTACT} <root@localhost>  ${date}
")
file(CHMOD ${changelog} PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
execute_process(COMMAND gzip -9n ${changelog} ${prefix}/share/man/man1/pagecast.1 COMMAND_ERROR_IS_FATAL ANY)
