/* What an ELF file says that it needs. The file is not trusted. */
#pragma once

#include "base/arena.h"

#if defined(__x86_64__)
#define MACHINE_NAME "x86_64"
#define GLIBC_LOADER "/lib64/ld-linux-x86-64.so.2"
#elif defined(__aarch64__)
#define MACHINE_NAME "aarch64"
#define GLIBC_LOADER "/lib/ld-linux-aarch64.so.1"
#endif

struct elf_needs {
    const char *loader; /* NULL for a static program, and for most libraries */
    const char *rpath, *runpath;
    string_list libraries;
    bool is_shared; /* a library, or a position-independent program */
};

bool elf_has_magic(const void *start, size_t length);
/* The error says what is wrong with the file, and leaves naming it to the caller. */
bool elf_read(int fd, struct elf_needs *needs);
