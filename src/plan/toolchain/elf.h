/* What an ELF file says that it needs. The file is not trusted. */
#pragma once

#include "base/arena.h"

#include <stdint.h>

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
    string_list auditors; /* each a list with colons */
    bool is_shared;       /* a library, or a position-independent program */
    bool is_program;      /* marked as the latter */
    uint64_t names_offset, names_size;
};

bool elf_has_magic(const void *start, size_t length);
/* The error says what is wrong with the file, and leaves naming it to the caller. */
bool elf_read(int fd, struct elf_needs *needs);
/* Whether dlopen or dlmopen is among the names of a file that elf_read() has accepted. */
bool elf_names_dlopen(int fd, const struct elf_needs *needs);
