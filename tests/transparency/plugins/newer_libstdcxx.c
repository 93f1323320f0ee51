// Stands for a libstdc++ with a symbol version that the system's lacks.

int newer(void) { return 1; }
