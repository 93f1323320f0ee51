// It needs the libstdc++ that lies beside it.

int newer(void);

int use_newer(void) { return newer(); }
