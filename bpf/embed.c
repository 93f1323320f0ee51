// Puts the compiled probes into the program.
__asm__(
    ".section .rodata\n"
    ".balign 8\n"
    ".global pagecast_probes_begin, pagecast_probes_end\n"
    "pagecast_probes_begin: .incbin \"" OBJECT
    "\"\n"
    "pagecast_probes_end:\n"
    ".previous\n");
